package dev.memlend.client.internal.codec;

import dev.memlend.client.internal.PageRange;
import dev.memlend.protocol.FileId;
import dev.memlend.protocol.PageKey;
import dev.memlend.protocol.Secret;
import java.lang.foreign.Arena;
import java.nio.ByteBuffer;
import java.util.concurrent.atomic.AtomicBoolean;

/**
 * The JDK uses the processor's AES instructions only from code that its optimizing compiler made,
 * and that takes thousands of calls. Many small pages get there far sooner than real ones would.
 */
public final class CipherWarmup {
  private static final int ROUNDS = 10_000;

  /** The least that takes the JDK's bulk path: shorter pages leave that one cold. */
  private static final int PAGE_LENGTH = 512;

  private static final AtomicBoolean STARTED = new AtomicBoolean();

  private CipherWarmup() {}

  public static void startOnce() {
    if (!STARTED.getAndSet(true)) {
      Thread.ofPlatform().name("memlend-cipher-warmup").daemon().start(CipherWarmup::run);
    }
  }

  private static void run() {
    var codec = new GcmCodec(Secret.generate());
    var memory = Arena.ofAuto().allocate(PAGE_LENGTH);
    var page = PageRange.whole(new PageKey(new FileId(0, 0), 0), PAGE_LENGTH, memory, 0);
    var value = ByteBuffer.allocateDirect(2 * PAGE_LENGTH);
    for (int i = 0; i < ROUNDS; i++) {
      codec.encode(page, value.clear());
      if (!codec.decode(page, value.flip())) {
        throw new IllegalStateException("AES-GCM cannot decode what it encoded");
      }
    }
  }
}
