/** What a column's name says of its values. */

/** With no value repeated, it names a row. */
export const ID_NAME = /(^|[^a-zA-Z])(id|Id|ID|key|uuid|pid|PID|index)$|[a-z](Id|ID)$|^Unnamed: \d+$/;
export const SERIAL_NAME = /(^|[^a-z])(no|nr|number|code)$/i;
/** Its values stand for things, such as shops or places, and are no amounts. */
export const KEY_NAME =
  /(^|[^a-zA-Z])(id|Id|ID|[kK]ey|KEY|[sS]ku|SKU|[zZ]ip|ZIP)$|[a-z](Id|ID|Key|Zip)$|([cC]ode|CODE)$/;
export const TIME_NAME = /time|date|epoch|(^|_)(ts|at)$|[a-z]At$/i;
