package dev.memlend.client.internal.transport;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.memlend.client.internal.WaitBudget;
import dev.memlend.client.internal.transport.Transport.ClientIdentity;
import dev.memlend.protocol.Endpoint;
import dev.memlend.protocol.FrameHeader;
import dev.memlend.protocol.Handshake;
import dev.memlend.protocol.MalformedException;
import dev.memlend.protocol.Opcode;
import dev.memlend.protocol.PageKey;
import dev.memlend.protocol.Placement;
import dev.memlend.protocol.Status;
import dev.memlend.protocol.ValueRange;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.nio.ByteBuffer;
import java.util.BitSet;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The wire protocol over a stream of bytes, with requests pipelined. */
public final class FramedConnection implements Transport.Connection {
  private static final int OUT_BYTES = MAX_BATCH * (FrameHeader.BYTES + ValueRange.BYTES);

  /** One reply and little more, so that little has to be moved to the front for the next. */
  private static final int IN_BYTES = FrameHeader.BYTES + FrameHeader.MAX_BODY_BYTES;

  private static final int MAX_REASON_BYTES = 200;

  private final ByteStream socket;
  private final Arena arena = Arena.ofShared();
  private final ByteBuffer out = arena.allocate(OUT_BYTES).asByteBuffer();
  private final ByteBuffer in = arena.allocate(IN_BYTES, 64).asByteBuffer().limit(0);
  private final ByteBuffer body = in.duplicate();
  private long requests;
  private long replies;
  private @Nullable Endpoint rdmaEndpoint;

  /** Connects a stream. */
  interface Dial {
    void run() throws IOException;
  }

  private FramedConnection(ByteStream socket) {
    this.socket = socket;
  }

  public static FramedConnection overTcp(
      Placement.Agent agent, ClientIdentity identity, WaitBudget budget, Runnable onGreeting)
      throws IOException {
    var socket = new TimedSocket();
    return over(
        socket,
        () -> socket.connect(agent.endpoint(), budget),
        agent,
        identity,
        budget,
        onGreeting);
  }

  /** It takes over the stream, even if it fails. */
  static FramedConnection over(
      ByteStream stream,
      Dial dial,
      Placement.Agent agent,
      ClientIdentity identity,
      WaitBudget budget,
      Runnable onGreeting)
      throws IOException {
    var connection = new FramedConnection(stream);
    try {
      dial.run();
      var greeting = connection.call(Opcode.HELLO, Handshake.hello(), budget);
      byte[] challenge = Handshake.readHelloReply(greeting);
      connection.rdmaEndpoint = Handshake.readRdmaEndpoint(greeting);
      onGreeting.run();
      connection.call(
          Opcode.AUTH,
          Handshake.auth(identity.token(), identity.holder(), challenge, agent.name()),
          budget);
      return connection;
    } catch (IOException | RuntimeException e) {
      connection.close();
      throw e;
    }
  }

  /** Null unless the agent advertised one. */
  @Nullable Endpoint rdmaEndpoint() {
    return rdmaEndpoint;
  }

  @Override
  public void ask(ValueRange range, boolean take, int hints) {
    new FrameHeader(ValueRange.BYTES, take ? Opcode.TAKE : Opcode.GET, hints, requests++)
        .write(out);
    range.write(out);
  }

  @Override
  public void flush(WaitBudget budget) throws IOException {
    socket.write(out.flip(), budget);
    out.clear();
  }

  @Override
  public int receive(WaitBudget budget) throws IOException {
    require(FrameHeader.BYTES, budget);
    var reply = FrameHeader.read(in);
    boolean refused = reply.status() == Status.DENIED || reply.status() == Status.MALFORMED;
    if (!refused && reply.requestId() != replies++) {
      throw new MalformedException("it answered out of order");
    }
    require(reply.bodyLength(), budget);
    int end = in.position() + reply.bodyLength();
    body.limit(end).position(in.position());
    in.position(end);
    if (refused) {
      throw refusal();
    }
    return reply.status();
  }

  @Override
  public ByteBuffer value() {
    return body;
  }

  @Override
  public BitSet put(List<Transport.Put> puts, WaitBudget budget) throws IOException {
    var pieces = new ByteBuffer[2 * puts.size()];
    for (int i = 0; i < puts.size(); i++) {
      var put = puts.get(i);
      int start = out.position();
      FrameHeader.request(Opcode.PUT, requests++, PageKey.BYTES + put.value().remaining())
          .write(out);
      put.key().write(out);
      pieces[2 * i] = out.slice(start, out.position() - start);
      pieces[2 * i + 1] = put.value().duplicate();
    }
    socket.write(pieces, budget);
    out.clear();
    var stored = new BitSet();
    for (int i = 0; i < puts.size(); i++) {
      stored.set(i, receive(budget) == Status.OK);
    }
    return stored;
  }

  @Override
  public void close() {
    socket.close();
    arena.close();
  }

  private ByteBuffer call(int opcode, byte[] request, WaitBudget budget) throws IOException {
    FrameHeader.request(opcode, requests++, request.length).write(out);
    out.put(request);
    flush(budget);
    if (receive(budget) != Status.OK) {
      throw refusal();
    }
    return body;
  }

  private IOException refusal() {
    byte[] reason = new byte[Math.min(body.remaining(), MAX_REASON_BYTES)];
    body.get(reason);
    return new IOException("it refused: " + new String(reason, UTF_8).replaceAll("\\p{Cc}", " "));
  }

  private void require(int bytes, WaitBudget budget) throws IOException {
    if (in.remaining() < bytes) {
      in.compact();
      while (in.position() < bytes) {
        socket.readSome(in, budget);
      }
      in.flip();
    }
  }
}
