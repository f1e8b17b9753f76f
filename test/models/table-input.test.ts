import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { encodedWidth, encodeRows, tableInputSchema } from '../../models/table-input.js';
import { fitTableInput } from '../../models/table-input-fit.js';

const column = (cells) => cells.map((x) => ({ x }));
const encode = (input, cells, options?) => [...encodeRows(input, column(cells), options).values];
const coded = (code, pattern) => expect.objectContaining({ code, message: expect.stringMatching(pattern) });

describe('numeric columns', () => {
  it('are standardised in float64, so an offset beyond float32 loses nothing', () => {
    const input = fitTableInput(column([1e12 - 1, 1e12 + 1]));
    expect(encode(input, [1e12 - 1, '1000000000000.5', ' 1e12 '])).toEqual([-1, 0.5, 0]);
  });

  it.each([null, undefined, '', ' ', 'NA', 'N', Number.NaN])('read %j as missing, never as 0', (missing) => {
    const input = fitTableInput(column([10, missing, 30]));
    expect(encode(input, [missing, 0, 20])).toEqual([0, 1, -2, 0, 0, 0]);
  });

  it('take the mean, with a warning, for a missing cell where training saw none', () => {
    const warnings = [];
    expect(encode(fitTableInput(column([10, 30])), [null, 30], { onWarning: (w) => warnings.push(w) })).toEqual([0, 1]);
    expect(warnings).toEqual([coded('MISSING_VALUES', /"x" is missing in 1 of 2 rows/)]);
  });

  it('carry nothing if they were constant in training', () => {
    expect(encode(fitTableInput(column([0.1, 0.1, 0.1])), [0.1, 500])).toEqual([0, 0]);
  });

  it.each(['12O', '0x10', Infinity, true, 1e300])('refuse %s, naming the column and row', (cell) => {
    expect(() => encode(fitTableInput(column([1, 2])), [1, cell])).toThrow(coded('NOT_A_NUMBER', /"x".*row 1/));
  });

  it('do not turn into categories because of one typo', () => {
    expect(() => fitTableInput(column(['1', '2', '3o', '4']))).toThrow(coded('NOT_A_NUMBER', /"3o" at row 2/));
  });
});

describe('categorical columns', () => {
  it('give an unseen category the shares of the training rows, with a warning', () => {
    const warnings = [];
    const input = fitTableInput(column(['a', 'b', 'a', 'a']));
    expect(encode(input, ['b', 'z'], { onWarning: (w) => warnings.push(w) })).toEqual([0, 1, 0.75, 0.25]);
    expect(warnings).toEqual([coded('UNSEEN_CATEGORY', /"z" at row 1/)]);
  });

  it('keep 007 apart from 7, N apart from a missing cell, and __proto__ as text', () => {
    for (const pair of [
      ['007', '7'],
      [null, 'N'],
      ['__proto__', 'constructor'],
    ]) {
      expect(encode(fitTableInput(column(pair)), pair)).toEqual([1, 0, 0, 1]);
    }
  });

  it('can be declared for codes, which match as numbers, as text or as pandas floats', () => {
    const input = fitTableInput(column(['1.0', '2.0']), { categorical: ['x'] });
    expect(encode(input, [2, '2', '2.0'])).toEqual([0, 1, 0, 1, 0, 1]);
  });

  it('take N among codes as the missing cell, however it was written in training', () => {
    for (const missing of ['N', null]) {
      expect(encode(fitTableInput(column([1, 1, missing]), { categorical: ['x'] }), ['N', null])).toEqual([0, 1, 0, 1]);
    }
  });

  it('compare after Unicode normalisation', () => {
    expect(encode(fitTableInput(column(['a', 'caf\u00e9'])), ['cafe\u0301'])).toEqual([0, 1]);
  });

  it('learn nothing from identifiers, and say so', () => {
    const warnings = [];
    const rows = column(Array.from({ length: 50 }, (_, row) => `id-${row}`));
    expect(encodedWidth(fitTableInput(rows, { onWarning: (w) => warnings.push(w) }))).toBe(0);
    expect(warnings).toEqual([coded('MANY_CATEGORIES', /50 different/)]);
  });
});

describe('a table encoding', () => {
  it('refuses a row without one of its columns, and suggests the misspelt name', () => {
    const input = fitTableInput([{ area: 1 }, { area: 2 }]);
    expect(() => encodeRows(input, [{ Area: 1 }])).toThrow(coded('UNKNOWN_COLUMN', /row 0.*"Area"/));
    expect(() => fitTableInput([{ area: 1 }], { categorical: ['aera'] })).toThrow(coded('UNKNOWN_COLUMN', /"area"/));
  });

  it('survives JSON, and encodes a row alone as it does in a batch', () => {
    const row = fc.record({
      size: fc.option(fc.double({ min: -1e15, max: 1e15, noNaN: true })),
      kind: fc.option(fc.constantFrom('a', 'b', '007')),
    });
    fc.assert(
      fc.property(fc.array(row, { minLength: 1 }), (rows) => {
        const input = fitTableInput(rows);
        const stored = tableInputSchema.parse(JSON.parse(JSON.stringify(input)));
        const together = [...encodeRows(input, rows).values].map((value) => value + 0);
        expect(rows.flatMap((one) => [...encodeRows(stored, [one]).values].map((value) => value + 0))).toEqual(
          together,
        );
        expect(together.every(Number.isFinite)).toBe(true);
      }),
    );
  });
});
