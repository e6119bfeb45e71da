import { errorText } from '../diagnostics/error-text.ts';

/** The values of the ERROR_CODE property, as Synapse numbers them. */
export const ErrorCode = {
  mediation: 0,
  listenerWrite: 101000,
  listenerRead: 101001,
  senderWrite: 101500,
  senderRead: 101501,
  connectionFailed: 101503,
  timeout: 101504,
  connectionClosed: 101505,
  protocolViolation: 101506,
  connectTimeout: 101508,
  replyUnreadable: 101510,
  groupNotReady: 303000,
  endpointNotReady: 303001,
  wsdlEndpointNotReady: 303002,
  authenticationFailed: 303003,
  endpointMissing: 305100,
  sessionChildNotReady: 309001,
  calloutFailed: 401000,
  blockingCallFailed: 401001,
  blockingSenderFailed: 401002,
  soapFaultReply: 500000,
  templateParameterMissing: 500101,
  unparsable: 601000,
} as const;

export interface FaultOptions {
  /** ERROR_CODE; 0 when absent. */
  readonly code?: number | string;
  /** The HTTP status for a client, should nothing handle the fault; 500 when absent. */
  readonly status?: number;
  /** ERROR_DETAIL. */
  readonly detail?: string;
  /** A message did not reach its back end, or the reply did not come. */
  readonly sending?: boolean;
  /** The flow fails without running any fault handler. */
  readonly skipsHandlers?: boolean;
  /** The text holds no internals, so an HTTP client may be shown it. */
  readonly public?: boolean;
  readonly cause?: unknown;
}

/** What goes wrong with one message. Its text reaches logs and fault handlers, so it never holds a secret. */
export class Fault extends Error {
  readonly code: number | string;
  readonly status: number;
  readonly options: FaultOptions;

  constructor(text: string, options: FaultOptions = {}) {
    super(text, { cause: options.cause });
    this.code = options.code ?? ErrorCode.mediation;
    this.status = options.status ?? 500;
    this.options = options;
  }

  static from(error: unknown): Fault {
    return error instanceof Fault ? error : new Fault(errorText(error), { cause: error });
  }

  /** A failed exchange with a back end. */
  static sending(code: number, text: string, options: FaultOptions = {}): Fault {
    return new Fault(text, { code, status: code === ErrorCode.timeout ? 504 : 502, sending: true, ...options });
  }

  with(options: FaultOptions): Fault {
    return new Fault(this.message, { ...this.options, ...options });
  }
}
