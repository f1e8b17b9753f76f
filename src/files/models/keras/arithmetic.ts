import { rescale, type Step } from './layer-rules.js';
import { type Call, isReference, type KerasLayer, refuse } from './topology.js';

type Operator = 'add' | 'subtract' | 'multiply' | 'divide';

/** Keras 3 writes `x / 127.5 - 1` as operations with these classes, and Keras 2 as a TFOpLambda of these functions. */
const OPERATORS: [RegExp, Operator][] = [
  [/^(Add|(__operators__|math)\.add)$/, 'add'],
  [/^(Subtract|math\.subtract)$/, 'subtract'],
  [/^(Multiply|math\.multiply)$/, 'multiply'],
  [/^(TrueDivide|Divide|math\.(truediv|divide))$/, 'divide'],
];

export function operatorOf({ class_name: kind, config }: KerasLayer): Operator | undefined {
  return OPERATORS.find(([names]) => names.test(kind === 'TFOpLambda' ? String(config.function) : kind))?.[1];
}

/** Keras 2 passes the second operand by keyword. */
export const operandsOf = (layer: KerasLayer, { operands, keywords }: Call): unknown[] =>
  layer.class_name === 'TFOpLambda' && keywords.y !== undefined ? [...operands, keywords.y] : operands;

const mapNested = (value: unknown, change: (number: number) => number): unknown =>
  Array.isArray(value) ? value.map((part) => mapNested(part, change)) : change(Number(value));
const negated = (constant: unknown) => mapNested(constant, (value) => -value);

/** Arithmetic between a tensor and a constant. */
export function constantStep(layer: KerasLayer, operator: Operator, operands: unknown[]): Step {
  const tensorFirst = isReference(operands[0]);
  const constant = operands[tensorFirst ? 1 : 0];
  if (operator === 'add') return rescale(1, constant);
  if (operator === 'multiply') return rescale(constant);
  if (operator === 'subtract') return tensorFirst ? rescale(1, negated(constant)) : rescale(-1, constant);
  if (tensorFirst) return rescale(mapNested(constant, (value) => 1 / value));
  throw refuse(layer, 'a tensor as the divisor');
}
