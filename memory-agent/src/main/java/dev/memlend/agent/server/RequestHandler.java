package dev.memlend.agent.server;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.memlend.agent.store.PageStore;
import dev.memlend.protocol.Absence;
import dev.memlend.protocol.BulkMiss;
import dev.memlend.protocol.Endpoint;
import dev.memlend.protocol.FrameHeader;
import dev.memlend.protocol.Handshake;
import dev.memlend.protocol.Hint;
import dev.memlend.protocol.MalformedException;
import dev.memlend.protocol.Opcode;
import dev.memlend.protocol.PageKey;
import dev.memlend.protocol.Status;
import dev.memlend.protocol.ValueRange;
import java.lang.foreign.MemorySegment;
import java.nio.ByteBuffer;
import java.security.SecureRandom;
import org.jspecify.annotations.Nullable;

/** Answers one connection's requests. It knows frames, but nothing of sockets. Not thread-safe. */
final class RequestHandler {
  static final int MAX_REASON_BYTES = 512;
  static final int NONE = -1;

  /** Keeps an unauthenticated client from making the agent buffer a page. */
  private static final int MAX_HANDSHAKE_BODY_BYTES = 1024;

  /** They take a lease, admit a page or have it copied. */
  private static final int HINTS_THAT_AFFECT_OTHERS =
      Hint.WILL_FILL | Hint.SECOND_READ | Hint.CAN_SPREAD;

  private static final SecureRandom RANDOM = new SecureRandom();

  private final PageStore store;
  private final Authenticator authenticator;
  private final HintHandler hints;
  private final ServerMetrics metrics;
  private final @Nullable Endpoint rdma;
  private byte @Nullable [] challenge;
  private Authenticator.@Nullable Authorization authorization;
  private @Nullable String refusal;

  RequestHandler(
      PageStore store,
      Authenticator authenticator,
      HintHandler hints,
      ServerMetrics metrics,
      @Nullable Endpoint rdma) {
    this.rdma = rdma;
    this.store = store;
    this.authenticator = authenticator;
    this.hints = hints;
    this.metrics = metrics;
  }

  boolean isAuthenticated() {
    return authorization != null;
  }

  /** Why the connection must end, once {@link #answerNext} has refused a request. */
  @Nullable String refusal() {
    return refusal;
  }

  /**
   * Consumes one request, appends its reply to {@code out}, which has room for the longest, and
   * returns its opcode. Returns {@link #NONE} if the request is incomplete or was refused.
   */
  int answerNext(ByteBuffer in, ByteBuffer out) {
    int start = in.position();
    int limit = in.limit();
    if (limit - start < FrameHeader.BYTES) {
      return NONE;
    }
    try {
      var request = FrameHeader.read(in);
      if (authorization == null && request.bodyLength() > MAX_HANDSHAKE_BODY_BYTES) {
        throw new DeniedException("send HELLO and AUTH first");
      }
      int end = in.position() + request.bodyLength();
      if (end > limit) {
        in.position(start);
        return NONE;
      }
      answer(request, in.limit(end), out);
      in.limit(limit).position(end);
      return request.opcode();
    } catch (MalformedException | DeniedException e) {
      refuse(in.position(start), e, out);
      return NONE;
    }
  }

  private void refuse(ByteBuffer in, Exception reason, ByteBuffer out) {
    boolean denied = reason instanceof DeniedException;
    metrics.refused(denied ? ServerMetrics.Cause.DENIED : ServerMetrics.Cause.MALFORMED);
    // The header may be one that cannot be read, for its length; the rest of it is still echoed.
    int opcode = Short.toUnsignedInt(in.getShort(in.position() + 4));
    var request = FrameHeader.request(opcode, in.getLong(in.position() + 8), 0);
    refusal = String.valueOf(reason.getMessage());
    writeError(request, denied ? Status.DENIED : Status.MALFORMED, refusal, out);
  }

  private void answer(FrameHeader request, ByteBuffer body, ByteBuffer out)
      throws MalformedException, DeniedException {
    switch (request.opcode()) {
      case Opcode.HELLO -> hello(request, body, out);
      case Opcode.AUTH -> auth(request, body, out);
      case Opcode.GET, Opcode.TAKE -> read(request, body, out);
      case Opcode.PUT -> put(request, body, out);
      default -> writeError(request, Status.UNSUPPORTED, "unknown opcode " + request.opcode(), out);
    }
  }

  static void writeError(FrameHeader request, int status, String reason, ByteBuffer out) {
    byte[] text = reason.getBytes(UTF_8);
    int length = Math.min(text.length, MAX_REASON_BYTES);
    request.reply(status, length).write(out);
    out.put(text, 0, length);
  }

  private void hello(FrameHeader request, ByteBuffer body, ByteBuffer out)
      throws MalformedException {
    if (challenge != null) {
      throw new MalformedException("HELLO may be sent only once");
    }
    int version = Handshake.readHello(body);
    if (version < Handshake.VERSION) {
      String reason = "version " + version + " is older than " + Handshake.VERSION;
      writeError(request, Status.UNSUPPORTED, reason, out);
      return;
    }
    challenge = new byte[Handshake.CHALLENGE_BYTES];
    RANDOM.nextBytes(challenge);
    byte[] reply = Handshake.helloReply(challenge, rdma);
    request.reply(Status.OK, reply.length).write(out);
    out.put(reply);
  }

  private void auth(FrameHeader request, ByteBuffer body, ByteBuffer out)
      throws MalformedException, DeniedException {
    if (challenge == null) {
      throw new MalformedException("send HELLO before AUTH");
    }
    authorization = authenticator.authenticate(body, challenge);
    request.reply(Status.OK, 0).write(out);
  }

  private void read(FrameHeader request, ByteBuffer body, ByteBuffer out)
      throws MalformedException, DeniedException {
    var checked =
        request.opcode() == Opcode.TAKE ? authorizationToChange() : checkedAuthorization();
    var claim = checked.claim();
    var range = ValueRange.read(body);
    int hintBits = request.status() & (checked.isReadOnly() ? ~HINTS_THAT_AFFECT_OTHERS : ~0);
    long page = hints.hashOf(claim, range.key());
    long now = System.nanoTime();
    if (hints.isFilling(page, hintBits, checked.client(), now)) {
      replyToMiss(request, Status.FILLING, null, checked, now, out);
      return;
    }
    if (hints.isOwnFill(page, hintBits, checked.client(), now)) {
      replyToMiss(request, Status.MISS, null, checked, now, out);
      return;
    }
    var into = MemorySegment.ofBuffer(out).asSlice(FrameHeader.BYTES);
    boolean counted = (hintBits & Hint.UNCOUNTED) == 0;
    int bytes =
        request.opcode() == Opcode.TAKE
            ? store.take(claim, range, into)
            : counted ? store.get(claim, range, into) : store.peek(claim, range, into);
    if (bytes == PageStore.MISS) {
      metrics.misses.increment();
      boolean cannotKeep = (hintBits & Hint.WILL_FILL) != 0 && !store.canHold(claim);
      int status =
          cannotKeep ? Status.NO_ROOM : hints.statusOfMiss(page, hintBits, checked.client(), now);
      boolean saysWhy = (hintBits & Hint.SAY_WHY) != 0 && status != Status.FILLING;
      replyToMiss(
          request, status, saysWhy ? store.absenceOf(claim, range.key()) : null, checked, now, out);
    } else {
      metrics.hits.increment(counted ? 1 : 0);
      metrics.servedBytes.increment(bytes);
      request.reply(hints.statusOfHit(page, hintBits, now), bytes).write(out);
      out.position(out.position() + bytes);
    }
  }

  private void replyToMiss(
      FrameHeader request,
      int status,
      @Nullable Absence why,
      Authenticator.Authorization asker,
      long nowNanos,
      ByteBuffer out) {
    boolean bulk =
        (request.status() & Hint.BULK) != 0 && (status == Status.MISS || status == Status.FILLING);
    request.reply(status, (bulk ? BulkMiss.BYTES : 0) + (why == null ? 0 : 1)).write(out);
    if (bulk) {
      new BulkMiss(store.capacityOf(asker.claim()), hints.sharesFills(asker.client(), nowNanos))
          .write(out);
    }
    if (why != null) {
      out.put(why.code());
    }
  }

  private void put(FrameHeader request, ByteBuffer body, ByteBuffer out)
      throws MalformedException, DeniedException {
    var claim = authorizationToChange().claim();
    if (body.remaining() <= PageKey.BYTES) {
      throw new MalformedException(
          "PUT takes a key and a value, got " + body.remaining() + " bytes");
    }
    PageKey key;
    try {
      key = PageKey.read(body);
    } catch (IllegalArgumentException e) {
      throw new MalformedException("bad key: " + e.getMessage());
    }
    boolean stored = store.put(claim, key, MemorySegment.ofBuffer(body));
    hints.notePut(hints.hashOf(claim, key), System.nanoTime());
    (stored ? metrics.stored : metrics.noRoom).increment();
    request.reply(stored ? Status.OK : Status.NO_ROOM, 0).write(out);
  }

  private Authenticator.Authorization authorizationToChange() throws DeniedException {
    var checked = checkedAuthorization();
    if (checked.isReadOnly()) {
      throw new DeniedException("the token allows only reads");
    }
    return checked;
  }

  private Authenticator.Authorization checkedAuthorization() throws DeniedException {
    if (authorization == null) {
      throw new DeniedException("send HELLO and AUTH first");
    }
    authenticator.check(authorization);
    return authorization;
  }
}
