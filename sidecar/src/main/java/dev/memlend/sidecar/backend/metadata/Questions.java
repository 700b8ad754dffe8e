package dev.memlend.sidecar.backend.metadata;

import static java.lang.foreign.ValueLayout.JAVA_BYTE;

import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.sidecar.backend.Caller;
import java.lang.foreign.MemorySegment;
import java.nio.ByteBuffer;

/**
 * Has the cache remember the outcome of a call that reads something about a file. A refusal is
 * never remembered.
 *
 * <pre>| 0 count, or negated errno i32 | 4 the bytes that the call gave |</pre>
 */
final class Questions {
  /** Returns a count: of the bytes that it put in the buffer, unless that is empty. */
  @FunctionalInterface
  interface Call {
    int makeAs(Caller caller) throws ErrnoException;
  }

  private Questions() {}

  static int ask(CachingRef file, Caller caller, String what, MemorySegment into, Call call)
      throws ErrnoException {
    var found = file.found;
    if (found == null || !file.cache.isEnabled() || file.backend.traits.kind().isImmutable()) {
      return call.makeAs(caller);
    }
    var credentials = file.backend.credentialsOf(caller);
    String question = (into.byteSize() == 0 ? "count: " : "bytes: ") + what;
    var answers = file.cache.answers;
    byte[] known =
        file.current() == null ? null : answers.recall(credentials.user(), found, question);
    if (known != null && known.length - Integer.BYTES <= into.byteSize()) {
      return replay(known, into);
    }
    var asking = answers.ask(credentials.user(), question);
    try {
      int count = call.makeAs(credentials.caller());
      var given = into.asSlice(0, Math.min(count, into.byteSize()));
      asking.answered(found.path(), found.stat(), encode(count, given));
      return count;
    } catch (ErrnoException e) {
      if (e.is(Errno.ENODATA) || e.is(Errno.EOPNOTSUPP)) {
        asking.answered(found.path(), found.stat(), encode(-e.errno(), MemorySegment.NULL));
      } else if (e.is(Errno.EACCES) && !credentials.caller().equals(caller)) {
        // The caller may have gained rights in the last moment.
        return call.makeAs(caller);
      }
      throw e;
    }
  }

  private static byte[] encode(int outcome, MemorySegment given) {
    byte[] bytes = given.toArray(JAVA_BYTE);
    return ByteBuffer.allocate(Integer.BYTES + bytes.length).putInt(outcome).put(bytes).array();
  }

  private static int replay(byte[] answer, MemorySegment into) throws ErrnoException {
    int outcome = ByteBuffer.wrap(answer).getInt();
    if (outcome < 0) {
      throw new ErrnoException(-outcome);
    }
    if (answer.length > Integer.BYTES) {
      into.copyFrom(MemorySegment.ofArray(answer).asSlice(Integer.BYTES));
    }
    return outcome;
  }
}
