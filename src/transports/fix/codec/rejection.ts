/** SessionRejectReason (373) with QuickFIX's wording, which counterparties match on. */
export const Reason = {
  invalidTag: { code: 0, text: 'Invalid tag number' },
  missingTag: { code: 1, text: 'Required tag missing' },
  tagNotInMessage: { code: 2, text: 'Tag not defined for this message type' },
  emptyValue: { code: 4, text: 'Tag specified without a value' },
  outOfRange: { code: 5, text: 'Value is incorrect (out of range) for this tag' },
  badFormat: { code: 6, text: 'Incorrect data format for value' },
  compId: { code: 9, text: 'CompID problem' },
  sendingTime: { code: 10, text: 'SendingTime accuracy problem' },
  invalidType: { code: 11, text: 'Invalid MsgType' },
  repeatedTag: { code: 13, text: 'Tag appears more than once' },
  outOfOrder: { code: 14, text: 'Tag specified out of required order' },
  groupOrder: { code: 15, text: 'Repeating group fields out of order' },
  groupCount: { code: 16, text: 'Incorrect NumInGroup count for repeating group' },
} as const;

export interface Rejection {
  readonly reason: (typeof Reason)[keyof typeof Reason];
  readonly tag?: number;
}

export function rejectionText({ reason, tag }: Rejection): string {
  return tag === undefined ? reason.text : `${reason.text} (${tag})`;
}
