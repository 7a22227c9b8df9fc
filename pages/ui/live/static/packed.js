// Reads Plotly's typed arrays, in which the server sends numbers.
const ARRAYS = { f4: Float32Array, f8: Float64Array, u1: Uint8Array };
const decodings = new WeakMap();

export function bytes(base64) {
  const letters = atob(base64);
  const decoded = new Uint8Array(letters.length);
  for (let at = 0; at < letters.length; at++) decoded[at] = letters.charCodeAt(at);
  return decoded;
}

export function numbers(packed) {
  if (!decodings.has(packed)) decodings.set(packed, Array.from(new ARRAYS[packed.dtype](bytes(packed.bdata).buffer)));
  return decodings.get(packed);
}
