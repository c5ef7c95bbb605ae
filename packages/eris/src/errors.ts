/** Stable names for the ways to fail. The README says what each means. */
export type ErisErrorCode =
  | 'bad-urn'
  | 'bad-argument'
  | 'missing-block'
  | 'wrong-block-size'
  | 'altered-block'
  | 'wrong-key'
  | 'bad-node'
  | 'bad-padding'
  | 'too-large'
  | 'wrong-size'
  | 'bad-index'
  | 'index-too-large'
  | 'bad-cbor'
  | 'unsupported-compression'
  | 'unsupported-file'
  | 'bad-name'
  | 'target-exists'
  | 'http-failed'
  | 'no-vector-kernel';

export class ErisError extends Error {
  override readonly name = 'ErisError';
  readonly code: ErisErrorCode;
  /** What the user can do about it. */
  readonly hint: string | undefined;

  constructor(code: ErisErrorCode, message: string, more: { hint?: string | undefined } & ErrorOptions = {}) {
    super(message, 'cause' in more ? { cause: more.cause } : {});
    this.code = code;
    this.hint = more.hint;
  }
}

/** Says in which file or index an `ErisError` arose. Other errors stay as they are. */
export function within(place: string, error: unknown): unknown {
  if (!(error instanceof ErisError)) return error;
  return new ErisError(error.code, `${place}: ${error.message}`, { hint: error.hint, cause: error });
}

/** Text from outside, made short and safe for a terminal. */
export function quote(text: string): string {
  const shown = JSON.stringify(text.length > 200 ? `${text.slice(0, 200)}…` : text);
  return shown.replace(/[\x7f-\x9f]/g, (control) => `\\u00${control.charCodeAt(0).toString(16)}`);
}
