/** A copy of the first `length` numbers. Buffer's pool makes a short array far cheaper than one with memory of its own. */
export function copyOfInts(
  ints: Int32Array,
  length: number,
  allocate: (bytes: number) => Buffer = Buffer.allocUnsafe,
): Int32Array {
  const memory = allocate(length * Int32Array.BYTES_PER_ELEMENT);
  const copy = new Int32Array(memory.buffer, memory.byteOffset, length);
  copy.set(ints.subarray(0, length));
  return copy;
}
