import type { Command } from 'commander';

export function addOnline(_parent: Command): void {}
