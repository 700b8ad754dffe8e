package dev.memlend.agent;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.memlend.protocol.ClaimId;
import dev.memlend.protocol.Endpoint;
import dev.memlend.protocol.FileId;
import dev.memlend.protocol.FrameHeader;
import dev.memlend.protocol.Handshake;
import dev.memlend.protocol.Opcode;
import dev.memlend.protocol.PageKey;
import dev.memlend.protocol.Secret;
import dev.memlend.protocol.SigningKey;
import dev.memlend.protocol.Status;
import dev.memlend.protocol.Token;
import dev.memlend.protocol.ValueRange;
import java.io.DataInputStream;
import java.io.IOException;
import java.net.Socket;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.time.Instant;
import java.util.SplittableRandom;
import java.util.UUID;

/** A client that sends exactly what a test tells it to. */
public final class WireClient implements AutoCloseable {
  public static final SigningKey ISSUER = Secret.fromMaterial("test".getBytes(UTF_8)).issuerKey();
  public static final SigningKey HOLDER = SigningKey.generate();
  public static final ClaimId CLAIM = new ClaimId(new UUID(1, 1));
  public static final String NODE = "node-a";

  public record Reply(FrameHeader header, ByteBuffer body) {
    public int status() {
      return header.status();
    }

    public String text() {
      return new String(bytes(), UTF_8);
    }

    public byte[] bytes() {
      byte[] bytes = new byte[body.limit()];
      body.get(0, bytes);
      return bytes;
    }
  }

  private final Socket socket;
  private final DataInputStream in;
  private byte[] challenge;

  public WireClient(Endpoint agent) throws IOException {
    socket = new Socket(agent.host(), agent.port());
    socket.setSoTimeout(60_000);
    socket.setTcpNoDelay(true);
    in = new DataInputStream(socket.getInputStream());
  }

  public static WireClient signedIn(Endpoint agent, ClaimId claim) throws IOException {
    var client = new WireClient(agent).hello();
    assertThat(client.auth(token(claim, Instant.MAX), NODE).status()).isEqualTo(Status.OK);
    return client;
  }

  public static Token token(ClaimId claim, Instant expiry) {
    return Token.issue(ISSUER, claim, HOLDER.verifyingKey(), expiry);
  }

  public static PageKey key(long index) {
    return new PageKey(new FileId(7, 7), index);
  }

  public static ValueRange whole(long index) {
    return new ValueRange(key(index), 0, 0, FrameHeader.MAX_VALUE_BYTES);
  }

  public static byte[] value(long seed, int length) {
    byte[] bytes = new byte[length];
    new SplittableRandom(seed).nextBytes(bytes);
    return bytes;
  }

  public static byte[] frame(int opcode, long id, byte[] body) {
    var out = ByteBuffer.allocate(FrameHeader.BYTES + body.length);
    FrameHeader.request(opcode, id, body.length).write(out);
    return out.put(body).array();
  }

  public static byte[] body(ValueRange range) {
    var out = ByteBuffer.allocate(ValueRange.BYTES);
    range.write(out);
    return out.array();
  }

  public static byte[] body(PageKey key, byte[] value) {
    var out = ByteBuffer.allocate(PageKey.BYTES + value.length);
    key.write(out);
    return out.put(value).array();
  }

  public WireClient hello() throws IOException {
    challenge = Handshake.readHelloReply(call(Opcode.HELLO, Handshake.hello()).body());
    return this;
  }

  public Reply auth(Token token, String agentName) throws IOException {
    return call(Opcode.AUTH, Handshake.auth(token, HOLDER, challenge, agentName));
  }

  public int put(long index, byte[] value) throws IOException {
    return call(Opcode.PUT, body(key(index), value)).status();
  }

  /** A full agent refuses a put that outruns its eviction. */
  public void putUntilStored(long index, byte[] value) throws IOException {
    if (put(index, value) != Status.OK) {
      await("eviction to catch up")
          .pollInterval(Duration.ofMillis(1))
          .atMost(CgroupNode.TIMEOUT)
          .until(() -> put(index, value) == Status.OK);
    }
  }

  public Reply get(long index) throws IOException {
    return call(Opcode.GET, body(whole(index)));
  }

  public Reply call(int opcode, byte[] body) throws IOException {
    send(frame(opcode, 1, body));
    return receive();
  }

  public void send(byte[] bytes) throws IOException {
    socket.getOutputStream().write(bytes);
  }

  public Reply receive() throws IOException {
    byte[] head = new byte[FrameHeader.BYTES];
    in.readFully(head);
    var header = FrameHeader.read(ByteBuffer.wrap(head));
    byte[] body = new byte[header.bodyLength()];
    in.readFully(body);
    return new Reply(header, ByteBuffer.wrap(body));
  }

  public void assertClosedByAgent() throws IOException {
    assertThat(in.read()).isEqualTo(-1);
  }

  @Override
  public void close() throws IOException {
    socket.close();
  }
}
