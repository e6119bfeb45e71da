import { type Context, Script } from 'node:vm';
import { compileJavaRegex } from '../../java/regex.ts';
import { memoize } from '../../platform/memoize.ts';
import { bytesOf } from './java.ts';

/** What `.length()` is compiled to, since a string's `length` cannot be a method too. */
export const LENGTH_METHOD = 'length$';

const regexOf = memoize(compileJavaRegex);

const INSTALL = new Script(`(bytesOf, regexOf, replacesByRegex) => {
  const define = (target, name, value) => Object.defineProperty(target, name, { value, writable: true, configurable: true });
  const { replaceAll } = String.prototype;
  const methods = {
    equals(other) { return other != null && String(this) === other.valueOf(); },
    equalsIgnoreCase(other) { return other != null && this.toLowerCase() === String(other).toLowerCase(); },
    contains(part) { return this.includes(part); },
    isEmpty() { return this.length === 0; },
    matches(regex) { return regexOf(String(regex)).matches(String(this)); },
    replaceFirst(regex, text) { return regexOf(String(regex)).replaceFirst(String(this), String(text)); },
    getBytes(charset) { return bytesOf(String(this), charset); },
    getAddress() { return String(this); },
  };
  if (replacesByRegex) methods.replaceAll = function (regex, text) {
    const isJava = typeof regex === 'string' && typeof text !== 'function';
    return isJava ? regexOf(regex).replaceAll(String(this), String(text)) : replaceAll.call(this, regex, text);
  };
  for (const name in methods) define(String.prototype, name, methods[name]);
  define(Object.prototype, '${LENGTH_METHOD}', function () {
    return typeof this.length === 'number' ? this.length : this.length();
  });
}`);

/** Gives a context's strings Java's commonest methods. `replacesByRegex`: `replaceAll` is Java's, not JavaScript's. */
export function addJavaStringMethods(context: Context, replacesByRegex: boolean): void {
  INSTALL.runInContext(context)(bytesOf, regexOf, replacesByRegex);
}
