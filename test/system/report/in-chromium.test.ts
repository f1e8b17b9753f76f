import { afterAll, beforeAll, expect, it } from 'vitest';
import { MARKUP, setsReport, streamReport } from '../../report/support.js';
import { launchChromium } from '../../support/chromium.js';

let browser;
beforeAll(async () => {
  browser = await launchChromium();
});
afterAll(() => browser?.close());

const REPORTS = {
  evaluation: () => setsReport(['cat', MARKUP, 'a_class_with_a_very_long_name_'.repeat(4)]),
  online: () => streamReport(3000, (row) => (row < 9 ? Infinity : 0.85 + (row % 7) / 50)),
};

it.each(Object.keys(REPORTS))('the %s report fits a phone and a desktop, and asks for nothing', async (name) => {
  const page = await browser.newPage();
  const events = [];
  page.on('request', (request) => request.url().startsWith('data:') || events.push(request.url()));
  page.on('console', (message) => events.push(message.text()));
  await page.setContent(REPORTS[name]());
  for (const width of [360, 1280]) {
    await page.setViewportSize({ width, height: 800 });
    const shown = await page.evaluate(() => ({
      pageWidth: document.documentElement.scrollWidth,
      figures: [...document.querySelectorAll('svg')].filter((svg) => svg.checkVisibility()).length,
      drawn: document.querySelectorAll('section:has(svg)').length,
      brokenImages: [...document.images].filter((image) => image.naturalWidth === 0).length,
    }));
    expect(shown.drawn).toBeGreaterThan(5);
    expect(shown).toMatchObject({ pageWidth: width, figures: shown.drawn, brokenImages: 0 });
  }
  expect(events).toEqual([]);
});
