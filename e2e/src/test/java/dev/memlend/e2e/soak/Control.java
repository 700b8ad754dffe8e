package dev.memlend.e2e.soak;

import dev.memlend.linux.Directories;
import dev.memlend.linux.Io;
import dev.memlend.linux.Name;
import dev.memlend.linux.OpenFlags;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.nio.file.Path;
import java.time.Duration;
import java.util.concurrent.locks.LockSupport;

/**
 * A reader on the bare volume, at a steady beat. What it loses to a busy processor, a slow disk or
 * this JVM's pauses, a read through the mount at that moment would have lost without any cache.
 */
final class Control {
  private static final long BEAT_NANOS = Duration.ofMillis(5).toNanos();

  /** A beat and its read take no longer than this on an idle machine. */
  private static final long USUAL_NANOS = Duration.ofMillis(7).toNanos();

  private long lastBeat = System.nanoTime();
  private long lostNanos;

  void run(Path file) throws IOException {
    var block = Arena.ofAuto().allocate(4096, 4096);
    try (var open = Directories.open(Name.of(file), OpenFlags.DIRECT)) {
      while (true) {
        LockSupport.parkNanos(BEAT_NANOS);
        Io.readAt(open.fd(), 0, block);
        beat();
      }
    }
  }

  /** In all, with the beat that is under way. */
  synchronized long lostNanos() {
    return lostNanos + Math.max(0, System.nanoTime() - lastBeat - USUAL_NANOS);
  }

  private synchronized void beat() {
    lostNanos = lostNanos();
    lastBeat = System.nanoTime();
  }
}
