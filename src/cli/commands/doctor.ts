import type { Command } from 'commander';

export function addDoctor(_parent: Command): void {}
