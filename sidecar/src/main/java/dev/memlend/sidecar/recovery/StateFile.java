package dev.memlend.sidecar.recovery;

import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_LONG;
import static java.util.Objects.requireNonNull;

import dev.memlend.linux.Descriptor;
import dev.memlend.linux.Directories;
import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Io;
import dev.memlend.linux.Mapping;
import dev.memlend.linux.Name;
import dev.memlend.linux.OpenFlags;
import dev.memlend.linux.Stat;
import java.io.IOException;
import java.lang.foreign.MemorySegment;
import java.lang.invoke.VarHandle;
import java.nio.file.Files;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The mapping, in native byte order.
 *
 * <pre>
 * | 0 "MLST" | 4 format u32 | 8 connection id u64 | 16 starts u32 | 20 slots in use u32 | 64 intents of 0.2.0 | 4096 slots |
 * </pre>
 */
public final class StateFile implements AutoCloseable {
  static final int SLOTS_OFFSET = 4096;

  private static final Logger LOG = LoggerFactory.getLogger(StateFile.class);
  private static final int MAGIC = 0x54534c4d;
  private static final int FORMAT = 1;
  private static final int FORMAT_OFFSET = 4;
  private static final int CONNECTION_OFFSET = 8;
  private static final int STARTS_OFFSET = 16;
  private static final int SLOT_COUNT_OFFSET = 20;
  private static final int INTENTS_OFFSET = 64;
  private static final long MAX_BYTES = 4L << 30;
  private static final long GROWTH_BYTES = 256 << 10;

  private final Mapping mapping;
  private final @Nullable Descriptor file;
  private long backedBytes;
  private @Nullable Path intentsPath;
  private @Nullable Mapping intents;
  private boolean diskWasFull;

  private StateFile(Mapping mapping, @Nullable Descriptor file) {
    this.mapping = mapping;
    this.file = file;
  }

  /** For a mount that ends with its process. */
  public static StateFile inMemory() throws ErrnoException {
    return new StateFile(Mapping.anonymous(MAX_BYTES), null);
  }

  /** Resumes the saved state if it is this connection's, and otherwise starts afresh. */
  public static StateFile open(Path path, long connectionId) throws IOException {
    try (var file =
        Directories.open(
            Directories.CURRENT, Name.of(path), OpenFlags.READ_WRITE | OpenFlags.CREATE, 0600)) {
      var state = new StateFile(Mapping.of(file.fd(), MAX_BYTES), new Descriptor(file.release()));
      try {
        state.resumeOrReset(path, connectionId);
        return state;
      } catch (IOException e) {
        state.close();
        throw e;
      }
    } catch (ErrnoException e) {
      if (isFull(e)) {
        warnOfFullDisk(e);
        return inMemory();
      }
      throw e.explained("cannot use " + path);
    }
  }

  private void resumeOrReset(Path path, long connectionId) throws IOException {
    var memory = memory();
    intentsPath = path.resolveSibling(path.getFileName() + ".intents");
    backedBytes = Stat.of(requireNonNull(file).fd()).size() / GROWTH_BYTES * GROWTH_BYTES;
    reserve(SLOTS_OFFSET);
    if (memory.get(JAVA_INT, 0) != MAGIC
        || memory.get(JAVA_LONG, CONNECTION_OFFSET) != connectionId) {
      Files.deleteIfExists(intentsPath);
      Io.truncate(file.fd(), 0);
      backedBytes = 0;
      reserve(SLOTS_OFFSET);
      memory.set(JAVA_INT, FORMAT_OFFSET, FORMAT);
      memory.set(JAVA_LONG, CONNECTION_OFFSET, connectionId);
      VarHandle.storeStoreFence();
      memory.set(JAVA_INT, 0, MAGIC);
    } else if (memory.get(JAVA_INT, FORMAT_OFFSET) != FORMAT) {
      throw new IOException(
          path + " has format " + memory.get(JAVA_INT, FORMAT_OFFSET) + ", from a later release");
    }
    memory.set(JAVA_INT, STARTS_OFFSET, starts() + 1);
  }

  MemorySegment memory() {
    return mapping.memory();
  }

  /** Maps the file of {@link Intents}, which lasts as long as this one. Call it once. */
  MemorySegment mapIntents(long bytes) throws ErrnoException {
    var saved = intentsPath == null || diskWasFull ? null : mapIfRoom(intentsPath, bytes);
    intents = saved != null ? saved : Mapping.anonymous(bytes);
    return intents.memory();
  }

  private static @Nullable Mapping mapIfRoom(Path path, long bytes) throws ErrnoException {
    try (var own =
        Directories.open(
            Directories.CURRENT, Name.of(path), OpenFlags.READ_WRITE | OpenFlags.CREATE, 0600)) {
      // XFS refuses on a full disk even if the file has the blocks.
      if (Stat.of(own.fd()).size() < bytes) {
        takeBlocks(own.fd(), 0, bytes);
      }
      return Mapping.of(own.fd(), bytes);
    } catch (ErrnoException e) {
      if (!isFull(e)) {
        throw e;
      }
      LOG.warn(
          "Cannot save the calls under way: {}. One may be repeated if the sidecar is killed",
          e.getMessage());
      return null;
    }
  }

  MemorySegment headerIntents() {
    return memory().asSlice(INTENTS_OFFSET, SLOTS_OFFSET - INTENTS_OFFSET);
  }

  /** How many sidecars have served this connection. */
  public int starts() {
    return memory().get(JAVA_INT, STARTS_OFFSET);
  }

  int slotCount() {
    return memory().get(JAVA_INT, SLOT_COUNT_OFFSET);
  }

  void setSlotCount(int count) {
    memory().set(JAVA_INT, SLOT_COUNT_OFFSET, count);
  }

  /**
   * Takes disk blocks in advance, so that a full disk is no fault on some later store. From then on
   * the mapping goes on in memory.
   *
   * @return whether so many bytes will reach a successor
   */
  boolean reserve(long bytes) throws ErrnoException {
    if (bytes > MAX_BYTES) {
      throw new ErrnoException(Errno.ENFILE);
    }
    if (bytes > backedBytes && file != null && !diskWasFull) {
      long wanted = Math.ceilDiv(bytes, GROWTH_BYTES) * GROWTH_BYTES;
      try {
        takeBlocks(file.fd(), backedBytes, wanted);
        backedBytes = wanted;
      } catch (ErrnoException e) {
        if (!isFull(e)) {
          throw e;
        }
        warnOfFullDisk(e);
        mapping.makeAnonymousFrom(backedBytes);
        diskWasFull = true;
      }
    }
    return bytes <= backedBytes;
  }

  private static boolean isFull(ErrnoException e) {
    return e.is(Errno.ENOSPC) || e.is(Errno.EDQUOT);
  }

  private static void warnOfFullDisk(ErrnoException e) {
    LOG.warn(
        "Cannot save the mount's state: {}. Files first used from now on may give ESTALE if the sidecar restarts",
        e.getMessage());
  }

  static void takeBlocks(int fd, long from, long to) throws ErrnoException {
    try {
      Io.allocate(fd, 0, from, to - from);
    } catch (ErrnoException e) {
      if (!e.is(Errno.EOPNOTSUPP)) {
        throw e;
      }
      Io.truncate(fd, Math.max(to, Stat.of(fd).size()));
    }
  }

  @Override
  public void close() {
    mapping.close();
    if (intents != null) {
      intents.close();
    }
    if (file != null) {
      file.close();
    }
  }
}
