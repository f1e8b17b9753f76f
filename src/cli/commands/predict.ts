import type { Command } from 'commander';

export function addPredict(_parent: Command): void {}
