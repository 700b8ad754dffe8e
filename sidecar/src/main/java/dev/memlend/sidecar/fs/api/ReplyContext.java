package dev.memlend.sidecar.fs.api;

import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Name;
import java.lang.foreign.MemorySegment;
import org.jspecify.annotations.Nullable;

/** What a call may need of its reply, besides a {@link Result}. Confined to the call's thread. */
public interface ReplyContext {
  /** Answers a call that was deferred, from any thread. */
  interface LateReply {
    void send(Result result) throws ErrnoException;

    void fail(int errno) throws ErrnoException;
  }

  /** The entries of a folder. */
  interface Listing {
    boolean hasRoomFor(Name name);

    /** The type is as in a mode, and {@code next} is the position after the entry. */
    void add(Name name, long inode, int type, long next, Result.@Nullable Entry node);
  }

  /** Native memory for {@link Result.Data}, which goes to the kernel without another copy. */
  MemorySegment space(int bytes) throws ErrnoException;

  /** Gives back the space, and whatever was put in it. */
  void reset();

  /** Makes the reply a listing of at most so many bytes. */
  Listing listing(int maxBytes, boolean withNodes) throws ErrnoException;

  /** Runs this, which must not wait, once the reply's memory is free again. */
  void whenFreed(Runnable task);

  /** Has the call's thread run this after the reply, whether or not anybody gets that. */
  void followWith(Runnable task);

  /** The result must then be {@code DEFERRED}. It fails if the caller has been killed meanwhile. */
  LateReply defer() throws ErrnoException;
}
