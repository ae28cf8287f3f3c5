#!/usr/bin/env node
/** The command line. Each subcommand's code is imported only when it runs, so that `--help` loads none of it. */
import { Command, CommanderError, InvalidArgumentError, Option } from 'commander';
import manifest from '../../package.json' with { type: 'json' };
import { isUserError, ShardfitError } from '../core/errors.js';
import { printable } from '../core/wording.js';
import { withCure } from './slips.js';
import { Terminal } from './terminal.js';

const MODEL = "a saved model, or a registry's current.json: a file or an s3:// key (default: the stack's model in use)";
const THE_STACK = 'the name of the stack (default: that of the CDK app in this folder)';

const repeated = (value: string, earlier: string[] = []): string[] => [...earlier, value];
const dataOption = (): Option =>
  new Option(
    '--data <path>',
    'a file, folder or s3:// address of Parquet, CSV, JSON, Delta Lake or Iceberg, or - for a pipe; repeat it for more',
  ).argParser(repeated);
const moduleOption = (): Option =>
  new Option('--module <file>', 'a module that exports stages of your own; repeat it for more').argParser(repeated);
const workersOption = (): Option =>
  new Option('--workers <n>', 'threads to use (default: one for each core)').argParser(parseCount);
const stackOption = (purpose: string): Option => new Option('--stack <name>', purpose);
const pipelineOption = (): Option => new Option('--pipeline <name>', "the pipeline's name, if there are several");
const labelOption = (): Option => new Option('--label <column>', 'the column to predict');
const taskOption = (): Option =>
  new Option('--task <task>', 'overrule how the label is taken').choices(['binary', 'multiclass', 'regression']);
const dropOption = (): Option =>
  new Option('--drop <column>', 'make no feature of a column; repeat it for more').argParser(repeated);
const learnerOption = (): Option =>
  new Option('--learner <learner>', 'best races the other two, and keeps the better (default: linear)').choices([
    'linear',
    'trees',
    'best',
  ]);
const timeOption = (): Option =>
  new Option('--time <column>', 'hold out the latest rows by this column, not random ones');
const jsonOption = (): Option => new Option('--json', 'print one JSON object');

function parseCount(text: string): number {
  if (/^[1-9]\d*$/.test(text)) return Number(text);
  throw new InvalidArgumentError('It must be a whole number of at least 1.');
}

function parseLines(text: string): number {
  if (/^\d+$/.test(text)) return Number(text);
  throw new InvalidArgumentError('It must be a whole number.');
}

function addReadOptions(command: Command): void {
  command
    .optionsGroup('Reading the data (what is left out is worked out from the files):')
    .option('--format <format>', 'parquet, csv, json, delta or iceberg')
    .option('--table-version <n>', "a Delta Lake table's version", parseLines)
    .option('--snapshot-id <id>', "an Iceberg table's snapshot")
    .option('--missing-columns <how>', 'error or null, for a column that some files lack')
    .option('--encoding <name>', 'such as utf-8 or windows-1250')
    .option('--delimiter <text>', 'the character between fields, or tab or whitespace')
    .option('--quote <mark>', `" or ' or none`)
    .option('--escape <how>', 'double or backslash, for a quote inside a quoted field')
    .option('--skip-lines <n>', 'how many lines lie above the table', parseLines)
    .option('--header', 'the first row holds names')
    .option('--no-header', 'the first row is data')
    .option('--names <a,b,c>', "the columns' names")
    .option('--decimal <mark>', 'the decimal mark: . or ,')
    .option('--date-order <order>', 'dmy or mdy')
    .option('--null-value <text>', 'what stands for null; repeat it for more', repeated)
    .option('--blank-rows <how>', 'skip or keep')
    .option('--requester-pays', 'pay for reading a bucket that is Requester Pays')
    .option('--type <column=type>', "a column's type; repeat it for more", repeated);
}

function addRegistryOptions(command: Command): Command {
  return command
    .addOption(new Option('--registry <place>', 'the folder or s3:// prefix that fit was given').conflicts('stack'))
    .addOption(stackOption('a deployed stack, in place of --registry'))
    .addOption(pipelineOption())
    .addOption(new Option('--name <name>', 'the same as --pipeline').conflicts('pipeline'));
}

function addModelSource(command: Command, supplies: string): Command {
  return command
    .argument('[model]', MODEL)
    .addOption(stackOption(`a deployed stack, which supplies ${supplies}`))
    .addOption(pipelineOption());
}

function examples(...lines: string[]): string {
  return `\nExamples:\n${lines.map((line) => `  shardfit ${line}`).join('\n')}`;
}

function defineProgram(terminal: Terminal): Command {
  const program = new Command('shardfit')
    .description("Spark MLlib's pipelines without a cluster.")
    .version(manifest.version)
    .exitOverride()
    .configureOutput({ outputError: (message, write) => write(`${withCure(message)} [INVALID_PARAM]\n`) })
    .addHelpText(
      'after',
      `${examples(
        'fit --data churn.csv --label left --learner best',
        'fit churn.json --out model.json',
        'inspect model.json',
        'predict model.json --data new/ --out scored.parquet',
      )}\n\nExit codes: 0 on success, 2 for a fault in the input, 1 for anything else.`,
    );

  program
    .command('fit')
    .description('fit a job, evaluate it on held-out rows, and save the model')
    .argument('[job]', 'a job file; without one, the job is chosen from --data and --label')
    .addOption(dataOption())
    .addOption(labelOption())
    .addOption(learnerOption())
    .addOption(timeOption())
    .addOption(taskOption())
    .addOption(dropOption())
    .option('--out <model>', 'where to save the model (default without --registry: NAME.model.json)')
    .option('--report <file>', 'also write an HTML report on the held-out rows')
    .option(
      '--registry <place>',
      'a folder or s3:// prefix: store a version there, and promote it if it passes the gate',
    )
    .addOption(workersOption().conflicts('stack'))
    .addOption(stackOption("fit on a deployed stack's functions and, by default, its data"))
    .addOption(pipelineOption())
    .addOption(jsonOption())
    .addHelpText(
      'after',
      examples(
        'fit --data churn.csv --label left --learner best',
        'fit --data sales/ --label price --time day --report report.html',
        'fit churn.json',
        'fit churn.json --registry s3://bucket/ml',
        'fit churn.json --stack Shardfit',
        'fit churn.json --data s3://bucket/events/ --out m.json --json',
      ),
    )
    .action(async (job, flags) => (await import('./fit.js')).fit(job, flags, terminal));

  program
    .command('init')
    .description('print the job that fit would choose from the data, for editing')
    .addOption(dataOption().makeOptionMandatory())
    .addOption(labelOption().makeOptionMandatory())
    .addOption(learnerOption())
    .addOption(timeOption())
    .addOption(taskOption())
    .addOption(dropOption())
    .addOption(workersOption())
    .option('--app <folder>', 'write the job there, with a CDK app that retrains it on AWS; the learner is then best')
    .addHelpText(
      'after',
      examples(
        'init --data churn.csv --label left --learner best > churn.json',
        'init --data s3://bucket/events/ --label left --app churn',
      ),
    )
    .action(async (flags) => (await import('./auto.js')).init(flags, terminal));

  addModelSource(program.command('predict'), 'its model, its data and its functions')
    .description("add a model's predictions to the data's columns")
    .addOption(dataOption())
    .option('--out <file>', 'a .parquet or .csv file (default: CSV on standard output)')
    .option('--no-escape-formulas', "in CSV, put no ' before text that a spreadsheet would run")
    .option('--positive-probability', "add a binary classifier's probability of class 1, as a plain number")
    .option('--drop <column>', 'leave a column out of the output; repeat it for more', repeated)
    .addOption(moduleOption())
    .addOption(workersOption().conflicts('stack'))
    .addHelpText(
      'after',
      examples(
        'predict model.json --data new/ --out scored.parquet',
        'predict model.json --data new/ | head',
        'predict --stack Shardfit --data new/ --out scored.parquet',
      ),
    )
    .action(async (model, flags) => (await import('./predict.js')).predict(model, flags, terminal));

  addModelSource(program.command('evaluate'), 'its model and its data')
    .description('measure a model on labelled data')
    .addOption(dataOption())
    .option('--label <column>', 'the column of true values (default: as in training)')
    .addOption(moduleOption())
    .addOption(workersOption())
    .addOption(jsonOption())
    .addHelpText('after', examples('evaluate model.json --data june/', 'evaluate model.json --data june/ --label left'))
    .action(async (model, flags) => (await import('./evaluate.js')).evaluate(model, flags, terminal));

  addModelSource(program.command('report'), 'its model and its data')
    .description('write one HTML page from which to judge a model')
    .addOption(dataOption())
    .option('--out <file>', 'a file or an s3:// key', 'report.html')
    .option('--label <column>', 'the column of true values (default: as in training)')
    .addOption(moduleOption())
    .addOption(workersOption())
    .addHelpText('after', examples('report model.json --data june/ --out report.html'))
    .action(async (model, flags) => (await import('./report.js')).report(model, flags, terminal));

  program
    .command('convert')
    .description('turn CSV, JSON or a table into well-sized Parquet files')
    .addOption(dataOption().makeOptionMandatory())
    .requiredOption('--out <folder>', 'a new or empty folder, or an s3:// prefix')
    .addOption(workersOption())
    .addHelpText('after', examples('convert --data events.csv.gz --out events/'))
    .action(async (flags) => (await import('./convert.js')).convert(flags, terminal));

  addModelSource(program.command('inspect'), 'its model')
    .description("show a model's inputs, stages and coefficients")
    .addOption(moduleOption())
    .addOption(jsonOption())
    .addOption(new Option('--types', 'print a TypeScript type for the row that predict takes').conflicts('json'))
    .addHelpText('after', examples('inspect model.json', 'inspect s3://bucket/model.json --json'))
    .action(async (model, flags) => (await import('./inspect.js')).inspect(model, flags, terminal));

  addRegistryOptions(program.command('models'))
    .description("list a model's versions, with their metrics")
    .option('--limit <n>', 'how many versions to list', parseCount, 20)
    .addOption(jsonOption())
    .addHelpText('after', examples('models --registry ml/', 'models --stack Shardfit --pipeline churn --json'))
    .action(async (flags) => (await import('./models.js')).models(flags, terminal));

  addRegistryOptions(program.command('promote'))
    .description('put a stored version in use, or roll back')
    .argument('<version>', 'a version that models lists, or previous for the one that was in use before')
    .addOption(jsonOption())
    .addHelpText(
      'after',
      examples('promote previous --registry ml/', 'promote 20260301T020000000Z-4f1c9a --stack Shardfit'),
    )
    .action(async (version, flags) => (await import('./promote.js')).promote(version, flags, terminal));

  program
    .command('import-spark')
    .description('turn a model that Spark saved into one of ours')
    .argument('<path>', "the folder or s3:// prefix that was given to Spark's save")
    .requiredOption('--out <model>', 'where to save the model')
    .option('--job <file>', 'also write the job that would retrain it')
    .addOption(dataOption())
    .addHelpText(
      'after',
      examples(
        'import-spark churn-model/ --out model.json --job churn.json',
        'import-spark s3://bucket/churn --out model.json --data new/',
      ),
    )
    .action(async (path, flags) => (await import('./spark.js')).importModel(path, flags, terminal));

  addModelSource(program.command('export-spark'), 'its model')
    .description("write a model as a folder that Spark's PipelineModel.load opens")
    .requiredOption('--out <folder>', 'a new folder or s3:// prefix')
    .addOption(moduleOption())
    .addHelpText('after', examples('export-spark model.json --out spark-model'))
    .action(async (model, flags) => (await import('./spark.js')).exportModel(model, flags, terminal));

  program
    .command('run')
    .description("start a run of a deployed stack's pipeline now")
    .addOption(stackOption(THE_STACK))
    .addOption(pipelineOption())
    .option('--wait', 'show its progress, and then how it ended')
    .option('--force', 'fit even if neither the data nor the job has changed')
    .addOption(jsonOption())
    .addHelpText('after', examples('run --wait', 'run --stack Shardfit --force'))
    .action(async (flags) => (await import('./run.js')).run(flags, terminal));

  program
    .command('runs')
    .description("list a deployed stack's recent runs, and why any failed or was held back")
    .addOption(stackOption(THE_STACK))
    .option('--pipeline <name>', 'only the runs of this pipeline')
    .option('--limit <n>', 'how many runs to list', parseCount, 10)
    .addOption(jsonOption())
    .addHelpText('after', examples('runs --stack Shardfit', 'runs --stack Shardfit --limit 1 --json'))
    .action(async (flags) => (await import('./runs.js')).runs(flags, terminal));

  for (const command of program.commands) {
    if (command.options.some(({ long }) => long === '--data')) addReadOptions(command);
  }
  program.hook('preAction', async (_, command) => {
    const { data, requesterPays } = command.opts<{ data?: string[]; requesterPays?: boolean }>();
    if (requesterPays) process.env[(await import('../io/storage/s3-connection.js')).REQUESTER_PAYS] = 'true';
    if (!data) return;
    const kept = await (await import('./piped.js')).withPipesKept(data, terminal.signal);
    if (command.name() === 'init' && kept.some((path) => !data.includes(path))) {
      terminal.warn('The job names a temporary copy of the piped data. Edit its "data", or give fit --data.');
    }
    command.setOptionValue('data', kept);
  });
  return program;
}

async function main(): Promise<number> {
  const terminal = new Terminal();
  try {
    await defineProgram(terminal).parseAsync();
    return 0;
  } catch (error) {
    // Commander has printed its own message.
    if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
    // The reader has all that it wants, as with `| head`.
    if ((error as NodeJS.ErrnoException | undefined)?.code === 'EPIPE') return 0;
    if (error instanceof ShardfitError) {
      terminal.note(`error: ${error.message.split('\n').map(printable).join('\n')} [${error.code}]`);
    } else terminal.note(`error: ${error instanceof Error ? error.stack : error}`);
    return isUserError(error) ? 2 : 1;
  }
}

process.exitCode = await main();
