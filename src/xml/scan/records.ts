// The index holds one record of eight integers for each element, in document order. An element is known by the
// offset of its record. Text, comments and instructions have none: they are what lies between the elements.

/** The byte offset of the start tag's "<". */
export const START = 0;
/** Of the local name, which is START + 1 when there is no prefix. */
export const LOCAL = 1;
export const NAME_END = 2;
/** Of the byte after the start tag. */
export const CONTENT = 3;
/** Of the end tag's "<"; equal to CONTENT for an empty element. */
export const CONTENT_END = 4;
/** The parent's record, or -1. */
export const PARENT = 5;
/** The first record after this element's descendants. */
export const NEXT = 6;
/** The flags below, and above them the namespace's number. */
export const INFO = 7;
export const RECORD_SIZE = 8;

/** The element's own content has references, carriage returns, comments, instructions or CDATA sections. */
export const NEEDS_DECODING = 1;
export const HAS_ATTRIBUTES = 2;
export const HAS_DECLARATIONS = 4;
export const SELF_CLOSING = 8;
export const FLAG_BITS = 4;
