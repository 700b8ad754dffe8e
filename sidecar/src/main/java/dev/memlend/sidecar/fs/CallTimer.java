package dev.memlend.sidecar.fs;

import dev.memlend.linux.OpenFlags;
import dev.memlend.sidecar.backend.Backend;
import dev.memlend.sidecar.fs.api.Call;
import dev.memlend.sidecar.fs.api.Operation;
import dev.memlend.sidecar.fs.api.ReplyContext;
import dev.memlend.sidecar.fs.api.Result;
import dev.memlend.sidecar.savings.SavingsMeter;
import java.io.IOException;
import org.jspecify.annotations.Nullable;

/** Times each call for the savings meter, by what the cache could do for it. */
record CallTimer(SavingsMeter meter, Backend backend) {
  /** Only readahead makes the kernel ask for so much of a file that is not direct. */
  private static final int LEAST_READAHEAD_BYTES = 128 << 10;

  /** Serves one call. */
  interface Server {
    Result serve(Call call, ReplyContext reply) throws IOException;
  }

  Result serve(Call call, ReplyContext reply, Server server) throws IOException {
    long start = System.nanoTime();
    long volumeBefore = backend.nanosInVolume();
    Result result = null;
    try {
      result = server.serve(call, reply);
      return result;
    } finally {
      note(call.operation(), result, System.nanoTime() - start, volumeBefore);
    }
  }

  /** The result is null if the call failed. */
  private void note(
      Operation operation, @Nullable Result result, long tookNanos, long volumeBefore) {
    switch (operation) {
      case Operation.Read read when result instanceof Result.Data(int bytes) ->
          meter.noteRead(
              bytes,
              tookNanos,
              bytes >= LEAST_READAHEAD_BYTES && (read.openFlags() & OpenFlags.DIRECT) == 0);
      case Operation.Lookup _,
          Operation.GetAttributes _,
          Operation.Open _,
          Operation.OpenFolder _,
          Operation.ListFolder _,
          Operation.ReadLink _,
          Operation.GetXattr _,
          Operation.CheckAccess _ ->
          meter.noteQuestion(
              tookNanos,
              volumeBefore < 0 ? -1 : backend.nanosInVolume() - volumeBefore,
              backend.cachesMetadata());
      case Operation.Forget _,
          Operation.ForgetMany _,
          Operation.Release _,
          Operation.Interrupt _ -> {
        // No caller waits for these.
      }
      default -> meter.noteOther(tookNanos);
    }
  }
}
