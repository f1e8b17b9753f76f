import type { Command } from 'commander';

export function addEvaluate(_parent: Command): void {}
