/** Stable, for programs to branch on. docs/errors.md lists them. */
export type ErrorCode = Uppercase<string>;

/** The one error type of the package. Its message names the cause and, where there is one, the cure. */
export class ConformalError extends Error {
  override readonly name = 'ConformalError';
  readonly code: ErrorCode;

  constructor(code: ErrorCode, message: string, options?: { cause?: unknown }) {
    super(message, options);
    this.code = code;
  }
}

/** Something suspicious that does not stop the work. */
export interface Warning {
  code: ErrorCode;
  message: string;
}

export type WarningHandler = (warning: Warning) => void;

export const warnOnConsole: WarningHandler = ({ code, message }) => console.warn(`tfjs-conformal ${code}: ${message}`);

export const messageOf = (error: unknown): string => (error instanceof Error ? error.message : String(error));
