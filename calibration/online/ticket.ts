import { decodeNumber, encodeNumber } from '../json-number.js';
import type { Issue } from './engine.js';
import type { GroupIndex } from './groups.js';
import type { Sides, Ticket } from './types.js';

/** A ticket in memory. */
export interface Waiting {
  issued: Issue;
  labels: number;
  units?: number[];
}

/** A ticket's threshold as one number. Where it has two sides, this is their mean. */
export const ticketThreshold = (ticket: Ticket): number => decodeNumber(ticket.threshold);

/** The thresholds for labels below and above the prediction, if the ticket was issued with `twoSided`. */
export const ticketSides = ({ sides }: Ticket): Sides | undefined =>
  sides && { below: decodeNumber(sides.below), above: decodeNumber(sides.above) };

export function toTicket({ issued, labels, units }: Waiting, { names }: GroupIndex): Ticket {
  const { threshold, warmingUp, map, bucket, sides, scale } = issued;
  const groups = issued.groups.slice(1).map((group) => names[group]);
  const ticket: Ticket = { threshold: encodeNumber(threshold), warmingUp, groups, map, bucket, labels };
  if (sides) ticket.sides = { below: encodeNumber(sides.below), above: encodeNumber(sides.above) };
  if (scale) ticket.scale = { forecast: scale.forecast, quantile: encodeNumber(scale.quantile) };
  if (units) ticket.units = units;
  return ticket;
}

export function fromTicket(ticket: Ticket, index: GroupIndex): Waiting {
  const { warmingUp, map, bucket, labels, units } = ticket;
  const scale = ticket.scale && { forecast: ticket.scale.forecast, quantile: decodeNumber(ticket.scale.quantile) };
  const groups = index.indicesOf(ticket.groups);
  const sides = ticketSides(ticket);
  return {
    issued: { threshold: ticketThreshold(ticket), warmingUp, groups, map, bucket, sides, scale },
    labels,
    units,
  };
}
