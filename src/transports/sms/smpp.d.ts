// The part of the smpp package that is used; it ships no types.
declare module 'smpp' {
  import type { EventEmitter } from 'node:events';

  export interface Text {
    readonly message: string | Buffer;
    readonly udh?: readonly Buffer[];
  }

  export interface Pdu {
    readonly command: string;
    readonly command_status: number;
    readonly message_id?: string;
    readonly source_addr?: string;
    readonly source_addr_ton?: number;
    readonly source_addr_npi?: number;
    readonly destination_addr?: string;
    readonly esm_class?: number;
    readonly short_message?: Text;
    readonly message_payload?: Text;
    readonly sar_msg_ref_num?: number;
    readonly sar_total_segments?: number;
    readonly sar_segment_seqnum?: number;
    isResponse(): boolean;
    response(fields?: object): Pdu;
  }

  export interface Session extends EventEmitter {
    send(pdu: Pdu, onResponse?: (response: Pdu) => void): boolean;
    destroy(): void;
  }

  interface Encoding {
    match(text: string): boolean;
    encode(text: string): Buffer;
  }

  const smpp: {
    connect(options: object): Session;
    PDU: new (command: string, fields?: object) => Pdu;
    encodings: Record<'ASCII' | 'UCS2', Encoding>;
    errors: Record<string, number>;
  };
  export default smpp;
}
