// What a risk's `certify` is handed.
export { certifyWithoutShift } from '../batch/order-statistic.js';
export { controlPrecision } from './precision.js';
export { certifyMissedShares } from './recall.js';
export { certifyWrongShares } from './set-precision.js';
