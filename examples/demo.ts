import { selectBackend } from 'tfjs-conformal/node';
import { intervalsOnline } from './demo/intervals-online.js';
import { setsUnderShift } from './demo/sets-under-shift.js';

const backend = await selectBackend();
console.log(`Running on the ${backend.name} backend.`);

const command = await setsUnderShift('demo-output');
await intervalsOnline();

console.log(
  `\nThe report is demo-output/report.html. Try the bundle on night images that it has not seen:\n\n  ${command}\n`,
);
