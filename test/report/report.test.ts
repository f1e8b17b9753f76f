import { parseHTML } from 'linkedom';
import { describe, expect, it } from 'vitest';
import { formatShare } from '../../src/report/format.js';
import { renderEvaluationReport } from '../../src/report/index.js';
import { Plot, plotToSvg } from '../../src/report/plot.js';
import { verdictOn } from '../../src/report/verdict.js';
import { coded } from '../support/coded.js';
import { certificateOf, evaluationOf, MARKUP, setsReport, shiftCertificate, streamReport } from './support.js';

const textsOf = (report, selector) =>
  [...parseHTML(report).document.querySelectorAll(selector)].map((node) => node.textContent);
const BROKEN_NUMBER = /NaN|Infinity|undefined|null/;
const rows = (count, covered, groups = []) =>
  Array.from({ length: count }, (_, row) => ({ covered: row < covered, size: 1, groups }));

describe('an evaluation report', () => {
  const report = setsReport(['cat', MARKUP, '__proto__']);

  it('shows the guarantee and every figure', () => {
    expect(textsOf(report, '.promise')).toEqual([shiftCertificate().guarantee]);
    expect(textsOf(report, 'h2')).toEqual([
      'The guarantee',
      'Error against set size',
      'Set sizes',
      'Examples',
      'Where the target lies',
      'The weight of each bin',
      'Coverage by class',
      'Coverage by group',
      'Coverage by set size',
    ]);
    expect(textsOf(report, '.figure')).toEqual(['90.9%', '2', '33.3%', 'ps-w']);
  });

  it("keeps users' text as text", () => {
    expect(report).not.toMatch(/<script|<img src=x/);
    expect(textsOf(report, '.chip')).toEqual(['cat', MARKUP, '__proto__']);
    expect(textsOf(report, 'td:first-child')).toContain(MARKUP);
  });

  it('gives a group without rows no coverage', () => {
    expect(textsOf(report, 'tr')).toContain('nobody0–no rows––');
  });

  it('takes only images that it can hold within itself', () => {
    const examples = [{ image: 'photo.png', label: 'a', labels: [], covered: false }];
    const evaluation = evaluationOf(rows(1, 1));
    expect(() => renderEvaluationReport({ evaluation, certificate: certificateOf(99), examples })).toThrow(
      coded('INVALID_OPTION', 'data: URL'),
    );
  });

  it('stays small for 1,000 classes, and lists them all', () => {
    const large = setsReport(Array.from({ length: 1000 }, (_, index) => `class ${index}`));
    expect(textsOf(large, 'td:first-child').filter((name) => name.startsWith('class '))).toHaveLength(1000);
    expect(textsOf(large, 'figcaption .note')).toEqual(['and 994 more']);
    expect(large.length).toBeLessThan(300_000);
  });

  it('says why a trivial certificate is trivial', () => {
    const certificate = certificateOf(5);
    const interval = { lower: -Infinity, upper: Infinity, y: 1 };
    const evaluation = evaluationOf([{ covered: true, size: Infinity, threshold: Infinity, interval }]);
    const trivial = renderEvaluationReport({ evaluation, certificate });
    expect(textsOf(trivial, '.verdict strong')).toEqual(['The intervals say nothing.']);
    expect(textsOf(trivial, 'li')).toContain(certificate.advice[0]);
    expect(trivial).not.toMatch(BROKEN_NUMBER);
  });

  it('draws a bin that the source never reaches', () => {
    const certificate = shiftCertificate([0.5, 1]);
    expect(certificate.bins.upper[2]).toBe(Infinity);
    const unreached = setsReport(['cat', 'dog'], certificate);
    expect(textsOf(unreached, 'svg text')).toContain('∞');
    expect(unreached).not.toMatch(BROKEN_NUMBER);
  });
});

describe('an online report', () => {
  it('stays small for a long stream', () => {
    const report = streamReport(20_000, (row) => (row < 9 ? Infinity : 0.9 + (row % 7) / 100));
    expect(textsOf(report, 'h2')).toEqual(
      expect.arrayContaining(['Intervals over time', 'Coverage over time', 'Interval widths']),
    );
    expect(report).not.toMatch(BROKEN_NUMBER);
    expect(report.length).toBeLessThan(400_000);
  });

  it.each([
    ['one row', 1, 1],
    ['infinite intervals only', 400, Infinity],
    ['intervals of no width', 400, 0],
  ])('is drawn for %s', (_, count, reach) => {
    const report = streamReport(count, () => reach);
    expect(textsOf(report, 'h2')).toContain('Intervals over time');
    expect(report).not.toMatch(BROKEN_NUMBER);
  });
});

describe('the verdict', () => {
  it.each([
    ['The target is met.', rows(1000, 900)],
    ['Within chance of the target.', rows(1000, 890)],
    ['Below the target.', rows(1000, 870)],
    ['Not in every group.', [...rows(900, 850, ['day']), ...rows(100, 60, ['night'])]],
    ['Some intervals say nothing.', [...rows(800, 700), ...rows(200, 200).map((row) => ({ ...row, size: Infinity }))]],
  ])('can be "%s"', (heading, outcomes) => {
    expect(verdictOn(evaluationOf(outcomes)).heading).toBe(heading);
  });

  it('never rounds a share to all or none', () => {
    expect([0, 1e-6, 0.0004, 0.9996, 1 - 1e-6, 1].map(formatShare)).toEqual([
      '0%',
      '<0.01%',
      '0.04%',
      '99.96%',
      '>99.99%',
      '100%',
    ]);
  });
});

it('a figure is an SVG file that holds any text', () => {
  const svg = plotToSvg({
    ariaLabel: 'a < b & c',
    style: 'color:red',
    marks: [Plot.text(['<&>'], { frameAnchor: 'middle' })],
  });
  expect(svg).toMatch(/^<svg xmlns="http:\/\/www.w3.org\/2000\/svg"/);
  expect(svg).toContain('aria-label="a &#60; b &#38; c"');
  expect(svg).toContain('>&#60;&#38;&#62;</text>');
});
