import { Command, InvalidArgumentError, Option } from 'commander';
import { ConformalError } from '../../calibration/errors.js';
import { methodNames, methodOf, methodsTaking } from '../methods.js';
import { OPTIONS } from '../options/calibration.js';
import { flagOf, type OptionEntry, type OptionTable } from '../options/entry.js';
import { warn } from './output.js';

export interface CommandDefinition {
  description: string;
  /** Each argument, such as `<bundle>`, with its help. */
  arguments?: Record<string, string>;
  options(): OptionTable;
  /** What `--help` lists beside the required flags. Default: all. */
  common?: string;
  /** What `--help-all` ends with. */
  after?(): string;
  /** Loads its work only now, so that `--help` needs no tfjs. It is given the arguments, and then the flags. */
  load(): Promise<(...given: never[]) => Promise<void>>;
}

const MOST_METHODS_NAMED = 3;
const NAMES_DATA = /<(?:column|file|dir|data|path|table|model)\b/;
const NAMES_RESULT = new Set(['out', 'report']);

/** A command whose `--help` is short, and whose `--help-all` is whole. */
export class BriefCommand extends Command {
  static showsAll = false;

  override createCommand(name?: string): Command {
    return new BriefCommand(name);
  }

  // Commander sees to it that --help reaches the right command, and needs no required flag.
  override parseOptions(words: string[]) {
    const end = words.includes('--') ? words.indexOf('--') : words.length;
    if (!this.parent) BriefCommand.showsAll = words.slice(0, end).includes('--help-all');
    return super.parseOptions(words.map((word, at) => (at < end && word === '--help-all' ? '--help' : word)));
  }
}

function helpOf(name: string, entry: OptionEntry): string {
  const isShared = Reflect.get(OPTIONS, name)?.section === entry.section;
  const takers = isShared ? methodNames().filter((method) => methodOf(method).options.includes(name)).length : 0;
  const owners = takers > 0 && takers <= MOST_METHODS_NAMED ? `${methodsTaking(name)}: ` : '';
  const usual = entry.default === undefined ? '' : ` (default: ${entry.default})`;
  return `${entry.required ? 'required: ' : ''}${owners}${entry.help}${entry.repeats ? '; repeatable' : ''}${usual}`;
}

function flagsOf(name: string, entry: OptionEntry): Option[] {
  const { value, parse = (text) => text, repeats, choices, conflicts = [], preset, env, no, flag } = entry;
  if (flag === false) return [];
  const option = new Option([flagOf(name), value].filter(Boolean).join(' '), helpOf(name, entry));
  if (choices) option.choices(choices());
  // The library checks each of a list of choices.
  if (value && !option.variadic && (repeats || !choices)) {
    option.argParser<unknown>((text, earlier = []) => {
      const parsed = parse(text);
      if (parsed === undefined) throw new InvalidArgumentError(`It must be ${entry.expects}.`);
      return repeats ? [...(earlier as unknown[]), parsed] : parsed;
    });
  }
  if (preset) option.preset(preset);
  if (env) option.env(env);
  option
    .hideHelp(flag === 'hidden')
    .conflicts(conflicts)
    .makeOptionMandatory(Boolean(entry.required));
  const negative = no ? [new Option(flagOf(name).replace('--', '--no-'), no)] : [];
  return [...(flag === 'negative' ? [] : [option]), ...negative];
}

/**
 * Left to itself, commander keeps the last of a repeated flag in silence. Data that is named twice is refused, since
 * the result would leave one out. Scripts override a setting by repeating it, so that gets a warning.
 */
function watchRepeats(command: Command, option: Option): void {
  const given = new Set<string>();
  command.on(`option:${option.name()}`, (value: string) => given.add(value));
  command.hook('preAction', () => {
    const count = given.size;
    given.clear();
    if (count < 2) return;
    const fault = `${option.long} takes one value, but is given ${count}`;
    if (NAMES_DATA.test(option.flags) && !NAMES_RESULT.has(option.name()))
      throw new ConformalError('INVALID_OPTION', `${fault}. Keep one, or run the command once for each.`);
    warn({ code: 'UNUSED_OPTION', message: `${fault}. Only the last is used.` });
  });
}

export function addFlags(command: Command, table: OptionTable): Command {
  for (const [name, entry] of Object.entries(table)) {
    for (const option of flagsOf(name, entry)) {
      command.addOption(entry.section ? option.helpGroup(`${entry.section}:`) : option);
      if (entry.value && !entry.repeats && !option.variadic) watchRepeats(command, option);
    }
  }
  return command;
}

export function addCommand(parent: Command, name: string, definition: CommandDefinition): void {
  const { description, options, common, after, load } = definition;
  const command = parent.command(name).description(description);
  for (const [argument, help] of Object.entries(definition.arguments ?? {})) command.argument(argument, help);
  addFlags(command, options()).option('--help-all', 'list every flag');
  const isCommon = (option: Option) =>
    option.mandatory || `${common} helpAll`.split(' ').includes(option.attributeName());
  const isShown = (option: Option) => BriefCommand.showsAll || common === undefined || isCommon(option);
  command.configureHelp({
    visibleOptions: ({ options }) => options.filter((option) => !option.hidden && isShown(option)),
  });
  command.addHelpText('after', () => (BriefCommand.showsAll && after?.()) || '');
  command.action(async (...given) => (await load())(...(given.slice(0, -1) as never[])));
}
