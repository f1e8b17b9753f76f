import type { Command } from 'commander';

export function addTrainImages(_parent: Command): void {}
