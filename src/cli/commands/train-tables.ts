import type { Command } from 'commander';

export function addTrainTables(_parent: Command): void {}
