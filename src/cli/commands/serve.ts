import type { Command } from 'commander';

export function addServe(_parent: Command): void {}
