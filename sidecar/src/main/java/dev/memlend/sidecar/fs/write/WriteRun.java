package dev.memlend.sidecar.fs.write;

import dev.memlend.sidecar.recovery.DirtyLog;
import java.lang.foreign.Arena;

/**
 * Logged writes that follow each other in one file's queue, and go to the volume as one.
 *
 * @param first the first one's position in the log
 * @param last the last one's
 * @param start where they begin in the file
 */
record WriteRun(long first, long last, long start, long end) {
  private static final int MAX_BYTES = 1 << 20;

  /** The longest that begins at that position. */
  static WriteRun from(WriteQueues log, WriteQueues.Queue queue, long first) {
    var leader = log.at(first);
    long last = first;
    long end = leader.end();
    for (long next = log.after(queue, last);
        next != WriteQueues.NONE && joins(leader, end, log.at(next));
        next = log.after(queue, last)) {
      last = next;
      end = Math.max(end, log.at(next).end());
    }
    return new WriteRun(first, last, leader.offset(), end);
  }

  /** Neighbours count too: a bucket mount takes a file's bytes only in order. */
  boolean touches(WriteRun other) {
    return start <= other.end && other.start <= end;
  }

  DirtyLog.Write gather(WriteQueues log, WriteQueues.Queue queue, Arena arena) {
    var leader = log.at(first);
    if (first == last) {
      return leader;
    }
    var data = arena.allocate(end - start);
    for (long position = first; position <= last; position = log.after(queue, position)) {
      var write = log.at(position);
      data.asSlice(write.offset() - start).copyFrom(write.data());
    }
    return new DirtyLog.Write(
        leader.node(), leader.handle(), leader.uid(), leader.gid(), start, data);
  }

  private static boolean joins(DirtyLog.Write leader, long end, DirtyLog.Write next) {
    return next.handle() == leader.handle()
        && next.uid() == leader.uid()
        && next.gid() == leader.gid()
        && next.offset() >= leader.offset()
        && next.offset() <= end
        && next.end() - leader.offset() <= MAX_BYTES;
  }
}
