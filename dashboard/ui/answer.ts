// What became of the operator's last command. It stands in the widget, where it covers nothing.
import { reactive } from 'vue';

/** In ms. */
const TIME_TO_READ = 8000;

export interface Answer {
  isBusy: boolean;
  isError: boolean;
  lines: readonly string[];
  clear(): void;
  /** Resolves with whether the work succeeded. */
  follow(work: Promise<readonly string[]>): Promise<boolean>;
}

export function useAnswer(): Answer {
  let latest = 0;
  const answer: Answer = reactive({
    isBusy: false,
    isError: false,
    lines: [],
    clear: () => void (answer.lines = []),
    async follow(work: Promise<readonly string[]>) {
      const turn = ++latest;
      Object.assign(answer, { isBusy: true, isError: false, lines: [] });
      const result = await work.then(
        (lines) => ({ isError: false, lines }),
        (error: Error) => ({ isError: true, lines: [error.message] }),
      );
      // A Reset may overtake a Start, and its answer is then the one that counts.
      if (turn === latest) Object.assign(answer, result, { isBusy: false });
      // "The setpoint is now …" must not stand after it has ceased to be true. An error or a notice waits to be read.
      if (!result.isError && result.lines.length === 1)
        setTimeout(() => turn === latest && answer.clear(), TIME_TO_READ);
      return !result.isError;
    },
  });
  return answer;
}
