/** What to do instead, for arguments that other tools take or that are easily guessed wrong. */

const CURES: readonly (readonly [slip: RegExp, cure: string])[] = [
  [
    /too many arguments for '(fit|init|predict|evaluate|report|convert)'/,
    'Each file of data needs a --data before it.',
  ],
  [/unknown option '--model[=']/, 'The model is the first argument, with no flag before it.'],
  [/unknown option '--target[=']/, 'The column to predict is given as --label.'],
  [
    /unknown option '--registry[=']/,
    'For the model in use, give the registry\'s "models/NAME/current.json" as the model.',
  ],
  [/unknown command 'train'/, 'Use fit.'],
  [/unknown command 'score'/, 'Use predict to score rows, or evaluate to measure a model.'],
  [
    /unknown command 'explain'/,
    "inspect and report explain a model. To explain a row, call the library's model.explain.",
  ],
];

/** Commander's message, with the cure in place of its guess at a spelling. */
export function withCure(message: string): string {
  const cure = CURES.find(([slip]) => slip.test(message))?.[1];
  return cure ? `${message.split('\n')[0].replace(/\.$/, '')}. ${cure}` : message.trimEnd();
}
