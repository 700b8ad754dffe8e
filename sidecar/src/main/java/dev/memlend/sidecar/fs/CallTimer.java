package dev.memlend.sidecar.fs;

import dev.memlend.sidecar.backend.Backend;
import dev.memlend.sidecar.savings.SavingsMeter;
import org.jspecify.annotations.Nullable;
import dev.memlend.sidecar.fs.api.Operation;
import dev.memlend.sidecar.fs.api.Result;

/** Tells the savings meter of each call, by what the cache could do for it. */
record CallTimer(SavingsMeter meter, Backend backend) {

  /** The result is null if the call failed. */
  void note(Operation operation, @Nullable Result result, long tookNanos) {
    switch (operation) {
      case Operation.Read _ when result instanceof Result.Data(int bytes) -> meter.noteRead(bytes, tookNanos);
      case Operation.Lookup _, Operation.GetAttributes _, Operation.Open _, Operation.OpenFolder _, Operation.ListFolder _, Operation.ReadLink _, Operation.GetXattr _, Operation.CheckAccess _ when backend.cachesMetadata() -> meter.noteQuestion(tookNanos);
      case Operation.Forget _, Operation.ForgetMany _, Operation.Release _, Operation.Interrupt _ -> {
        // No caller waits for these.
      }
      default -> meter.noteOther(tookNanos);
    }
  }
}
