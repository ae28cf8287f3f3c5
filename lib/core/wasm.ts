export const WASM_PAGE_BYTES = 2 ** 16;

const compiled = new Map<string, WebAssembly.Module>();

/**
 * An instance of a module of kernels, with a memory of its own. The memory never grows: that would detach its buffer,
 * after which V8 checks every access to every typed array in the thread. Untouched pages cost nothing.
 */
export function instantiate<Kernels>(base64: string, pages: number): { kernels: Kernels; buffer: ArrayBuffer } {
  const module =
    compiled.get(base64) ?? new WebAssembly.Module(Uint8Array.from(atob(base64), (char) => char.charCodeAt(0)));
  compiled.set(base64, module);
  const memory = new WebAssembly.Memory({ initial: pages, maximum: pages });
  const { exports } = new WebAssembly.Instance(module, { env: { memory } });
  return { kernels: exports as unknown as Kernels, buffer: memory.buffer };
}
