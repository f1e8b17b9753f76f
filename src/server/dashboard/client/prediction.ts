import type { CertificateReply, FeedbackReply, PredictReply } from '../../http/reply-schemas.js';
import type { Failure, Kit } from './kit.js';

/** The set or interval, and the form that sends its true label. */
export function showPrediction(
  { make, notice, percent, number, call, keys }: Kit,
  { labels }: CertificateReply['bundle'],
  { predictions: [issued], warnings = [] }: PredictReply,
  onFeedback: () => unknown,
): HTMLElement {
  const truth = make('input', { required: '', autocomplete: 'off', list: 'classes' });
  const key = make('input', { type: 'password', autocomplete: 'off' });
  const keyField = make('label', { hidden: '' }, 'Feedback key', key);
  const send = make('button', { class: 'primary' }, 'Send label');
  const outcome = make('div', { id: 'verdict', hidden: '' });

  function member(label: string, probability: number): HTMLElement {
    const bar = make('i', { style: `width: ${100 * probability}%` });
    const button = make(
      'button',
      { class: 'member' },
      bar,
      make('span', {}, label),
      make('span', {}, percent(probability)),
    );
    button.addEventListener('click', () => {
      if (!truth.disabled) truth.value = label;
    });
    return button;
  }

  function describe(): HTMLElement[] {
    if ('labels' in issued) {
      const size = issued.labels.length;
      const title =
        size === 0
          ? 'The set is empty: no label is likely enough'
          : `The set holds ${number(size)} of ${number(labels?.length ?? 0)} labels`;
      const members = issued.labels.map((label, place) => member(label, issued.probabilities[place]));
      return [make('strong', {}, title), make('div', { class: 'set' }, ...members)];
    }
    const [lower, upper] = [Number(issued.lower), Number(issued.upper)];
    // Enough digits to tell the ends apart, however far from 0 they lie.
    const extra = Math.ceil(Math.log10(Math.max(-lower, upper) / (upper - lower))) || 0;
    const digits = Math.min(15, 4 + Math.max(0, extra));
    const range = issued.empty ? 'The interval is empty' : `${number(lower, digits)} to ${number(upper, digits)}`;
    return [
      make('p', { class: 'figure' }, range),
      make('p', { class: 'quiet' }, `The model predicts ${number(issued.prediction, digits)}.`),
    ];
  }

  async function sendLabel(): Promise<HTMLElement> {
    keys.feedback = key.value.trim() || keys.feedback;
    try {
      const reply = await call<FeedbackReply>('v1/feedback', { feedback: [{ id: issued.id, label: truth.value }] });
      truth.disabled = true;
      keyField.hidden = true;
      onFeedback();
      const what = labels ? 'set' : 'interval';
      return reply.feedback[0].covered
        ? notice(`Stored. The ${what} held the truth.`, 'good')
        : notice(`Stored. The ${what} missed the truth.`, 'bad');
    } catch (error) {
      const { status, message } = error as Failure;
      send.disabled = false;
      if (status === 401) keyField.hidden = false;
      return notice(status === 401 ? 'Enter the key that may send feedback.' : message, 'bad');
    }
  }

  const classes = make('datalist', { id: 'classes' }, ...(labels ?? []).map((value) => make('option', { value })));
  const form = make('form', { class: 'send' }, make('label', {}, 'True label', truth), classes, keyField, send);
  form.addEventListener('submit', async (event) => {
    event.preventDefault();
    send.disabled = true;
    outcome.replaceChildren(await sendLabel());
    outcome.hidden = false;
  });
  return make(
    'div',
    { class: 'stack' },
    ...describe(),
    issued.warmingUp && notice('The method is still warming up.'),
    ...warnings.map(({ message }) => notice(message)),
    form,
    outcome,
  );
}
