import type { Command, Option } from 'commander';
import { markdownTable } from '../../experiments/harness/format.js';
import { COMMANDS } from '../../src/cli/commands.js';
import { methodsTaking } from '../../src/methods.js';
import { optionTable } from '../../src/options/calibration.js';
import { flagOf } from '../../src/options/entry.js';

const pathOf = (command: Command): string[] => (command.parent ? [...pathOf(command.parent), command.name()] : []);
const leavesOf = (command: Command): Command[] =>
  command.commands.length === 0 ? [command] : command.commands.flatMap(leavesOf);

/** Help is plain text, in which Markdown must find no markup. */
const escaped = (text: string) => text.replace(/[\\`*_<[]/g, '\\$&');
const sentence = (text: string) => `${escaped(text.charAt(0).toUpperCase() + text.slice(1))}.`;

function sectionOf(command: Command): string[] {
  const help = command.createHelp();
  const rowOf = (option: Option) => [
    `\`${option.flags}\``,
    escaped(help.optionDescription(option)).replace(/^required:/, '**Required:**'),
  ];
  const flags = command.options.filter(({ long, hidden }) => !hidden && long !== '--help-all');
  const groups = [...new Set([undefined, ...flags.map(({ helpGroupHeading }) => helpGroupHeading)])]
    .map((heading) => ({ heading, rows: flags.filter((flag) => flag.helpGroupHeading === heading).map(rowOf) }))
    .filter(({ rows }) => rows.length > 0);
  const positional = help.visibleArguments(command);
  const after = COMMANDS[pathOf(command).join(' ')].after?.().trim() ?? '';
  return [
    `## ${pathOf(command).join(' ')}`,
    sentence(command.description()),
    `\`${help.commandUsage(command)}\``,
    positional.map((argument) => `- \`${argument.name()}\`: ${escaped(help.argumentDescription(argument))}`).join('\n'),
    ...groups.flatMap(({ heading, rows }) => [
      heading ? `**${escaped(heading.replace(/:$/, ''))}**` : '',
      markdownTable(['Flag', 'Meaning'], rows),
    ]),
    after && `\`\`\`text\n${after}\n\`\`\``,
  ].filter(Boolean);
}

/** Every command with its flags, as its `--help-all` gives them. */
export function flagsPage(program: Command): string {
  const commands = leavesOf(program);
  const contents = commands.map((command) => [
    `[\`${pathOf(command).join(' ')}\`](#${pathOf(command).join('-')})`,
    sentence(command.description()),
  ]);
  const parts = [
    '# Commands and flags',
    `\`${program.name()} COMMAND --help\` prints the flags that most people need, \`--help-all\` all of these, and \`${program.name()} --version\` the version.`,
    markdownTable(['Command', 'What it does'], contents),
    ...commands.flatMap(sectionOf),
  ];
  return `${parts.join('\n\n')}\n`;
}

/** The options of calibrating, as the library names them. */
export function optionsPage(): string {
  const entries = Object.entries(optionTable());
  const needs = (need?: string) =>
    need && ({ stream: 'online methods', sample: 'batch methods' }[need] ?? `methods that use ${need}`);
  const sections = [...new Set(entries.map(([, { section }]) => section))].flatMap((heading) => {
    const rows = entries
      .filter(([, { section }]) => section === heading)
      .map(([name, { help, flag, value, choices, goesWith, default: usual = '' }]) => [
        `\`${name}\``,
        flag === false ? '' : `\`${flagOf(name)}\``,
        escaped(choices && value?.startsWith('<') ? `${help} (${choices().join(', ')})` : help),
        escaped(String(usual)),
        methodsTaking(name) || (needs(goesWith) ?? ''),
      ]);
    return [`## ${heading}`, markdownTable(['Option', 'Flag', 'Meaning', 'Default', 'Only for'], rows)];
  });
  const lead =
    'What `calibrate`, `calibrateOutputs` and `calibrateFiles` take. A predictor keeps them as its `plan`. One that the method, the score or the task has no use for draws the warning `UNUSED_OPTION`; `online` and `createOnline` refuse that of another method. The methods for a shift use weights, and `ps-w`, `ps-m` and `ps-c` bins too.';
  return `${['# Options of calibrating', lead, ...sections].join('\n\n')}\n`;
}
