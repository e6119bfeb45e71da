export const SOH = '\x01';

export const Tag = {
  BeginSeqNo: 7,
  BeginString: 8,
  BodyLength: 9,
  CheckSum: 10,
  ClOrdID: 11,
  EndSeqNo: 16,
  MsgSeqNum: 34,
  MsgType: 35,
  NewSeqNo: 36,
  PossDupFlag: 43,
  RefSeqNum: 45,
  SenderCompID: 49,
  SenderSubID: 50,
  SendingTime: 52,
  TargetCompID: 56,
  TargetSubID: 57,
  Text: 58,
  PossResend: 97,
  EncryptMethod: 98,
  HeartBtInt: 108,
  TestReqID: 112,
  OnBehalfOfCompID: 115,
  OnBehalfOfSubID: 116,
  OrigSendingTime: 122,
  GapFillFlag: 123,
  DeliverToCompID: 128,
  DeliverToSubID: 129,
  ResetSeqNumFlag: 141,
  SenderLocationID: 142,
  TargetLocationID: 143,
  OnBehalfOfLocationID: 144,
  DeliverToLocationID: 145,
  LastMsgSeqNumProcessed: 369,
  RefTagID: 371,
  RefMsgType: 372,
  SessionRejectReason: 373,
  BusinessRejectRefID: 379,
  BusinessRejectReason: 380,
  Username: 553,
  Password: 554,
  ApplVerID: 1128,
  DefaultApplVerID: 1137,
} as const;

export const MsgType = {
  Heartbeat: '0',
  TestRequest: '1',
  ResendRequest: '2',
  Reject: '3',
  SequenceReset: '4',
  Logout: '5',
  Logon: 'A',
  BusinessMessageReject: 'j',
} as const;

export function isAdminType(type: string): boolean {
  return type.length === 1 && (type === MsgType.Logon || (type >= '0' && type <= '5'));
}

/** The routing triples, each as CompID, SubID, LocationID. */
export const SENDER = [Tag.SenderCompID, Tag.SenderSubID, Tag.SenderLocationID] as const;
export const ON_BEHALF_OF = [Tag.OnBehalfOfCompID, Tag.OnBehalfOfSubID, Tag.OnBehalfOfLocationID] as const;
export const DELIVER_TO = [Tag.DeliverToCompID, Tag.DeliverToSubID, Tag.DeliverToLocationID] as const;

/** The header of any FIX version. A dictionary may add to it. */
export const HEADER_TAGS: readonly number[] = [
  8, 9, 34, 35, 43, 49, 50, 52, 56, 57, 90, 91, 97, 115, 116, 122, 128, 129, 142, 143, 144, 145, 212, 213, 347, 369,
  370, 627, 1128, 1129, 1156,
];
export const HOP_COUNT_TAG = 627;
export const HOP_TAGS: readonly number[] = [628, 629, 630];
export const TRAILER_TAGS: readonly number[] = [93, 89, 10];

const DATA_AFTER_LENGTH = [
  91, 96, 213, 349, 351, 353, 355, 357, 359, 361, 363, 365, 446, 619, 622, 1185, 1278, 1281, 1283, 1398, 1402, 1404,
  1469,
];

/** The standard fields that may hold any byte, each with the tag that gives its length. */
export const STANDARD_DATA_TAGS: ReadonlyMap<number, number> = new Map([
  [89, 93],
  ...DATA_AFTER_LENGTH.map((tag): [number, number] => [tag, tag - 1]),
]);
