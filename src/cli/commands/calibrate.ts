import type { Command } from 'commander';

export function addCalibrate(_parent: Command): void {}
