import type { Command } from 'commander';

export function addScore(_parent: Command): void {}
