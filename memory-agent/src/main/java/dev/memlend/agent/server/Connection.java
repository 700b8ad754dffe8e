package dev.memlend.agent.server;

import dev.memlend.protocol.FrameHeader;
import dev.memlend.protocol.Opcode;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import io.netty.buffer.Unpooled;
import io.netty.channel.ChannelFuture;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.channel.DefaultMaxMessagesRecvByteBufAllocator;
import io.netty.channel.socket.SocketChannel;
import io.netty.handler.timeout.IdleStateEvent;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.concurrent.TimeUnit;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Passes a socket's bytes to a {@link RequestHandler} and sends the replies, in order. Replies
 * gather in one buffer, which goes out when it is full or no request is left. While the socket has
 * not taken all of it, nothing more is read or answered. Confined to its event loop.
 */
@SuppressWarnings("FutureReturnValueIgnored") // A failed write closes the channel.
final class Connection extends ChannelInboundHandlerAdapter {
  private static final Logger LOG = LoggerFactory.getLogger(Connection.class);
  private static final int LONGEST_REPLY = FrameHeader.BYTES + FrameHeader.MAX_VALUE_BYTES;

  /** After this many full buffers or signature checks, the loop's other connections get a turn. */
  private static final int WRITES_PER_TURN = 8;

  /** Up to this much of a request waits on the heap, so that a handshake holds no buffer. */
  private static final int MAX_HEAP_BYTES = 2048;

  private static final int LINGER_SECONDS = 2;
  private static final Object RESUME = new Object();
  private static final LoopBuffer INPUT = new LoopBuffer();
  private static final LoopBuffer OUTPUT = new LoopBuffer();

  private final SocketChannel channel;
  private final RequestHandler handler;
  private final Backlog backlog;
  private final Runnable closer;

  /** Bytes that were received and are not yet answered. */
  private ByteBuf input = Unpooled.EMPTY_BUFFER;

  private int reportedBytes;

  Connection(SocketChannel channel, RequestHandler handler, Backlog backlog) {
    this.channel = channel;
    this.handler = handler;
    this.backlog = backlog;
    closer = () -> channel.eventLoop().execute(channel::close);
    channel.config().setRecvByteBufAllocator(new InputAllocator());
  }

  /** The message is from {@link InputAllocator}, so it begins with the bytes of {@link #input}. */
  @Override
  public void channelRead(ChannelHandlerContext context, Object message) {
    input.release();
    input = (ByteBuf) message;
    serve();
  }

  @Override
  public void userEventTriggered(ChannelHandlerContext context, Object event) {
    if (RESUME.equals(event)) {
      serve();
    } else if (event instanceof IdleStateEvent) {
      channel.close();
    }
  }

  @Override
  public void exceptionCaught(ChannelHandlerContext context, Throwable cause) {
    channel.close();
    if (cause instanceof Error) {
      PageServer.fail(channel.parent(), cause);
    } else if (!(cause instanceof IOException)) {
      LOG.warn("Closing the connection from {}", channel.remoteAddress(), cause);
    }
  }

  @Override
  public void channelInactive(ChannelHandlerContext context) {
    keepInput(0);
    backlog.report(closer, 0);
  }

  private void serve() {
    if (handler.refusal() != null || !input.isReadable()) {
      keepInput(0);
      endTurn(false, 0);
      return;
    }
    var in = input.nioBuffer();
    ChannelFuture written;
    boolean more;
    int writes = 0;
    do {
      var replies = OUTPUT.take(channel.alloc());
      try {
        var out = replies.nioBuffer(0, LoopBuffer.BYTES);
        more = answerInto(out, in);
        written = channel.writeAndFlush(replies.writerIndex(out.position()).retain());
      } finally {
        replies.release();
      }
    } while (more && written.isSuccess() && ++writes < WRITES_PER_TURN);
    if (handler.refusal() != null) {
      LOG.debug("Refusing {}: {}", channel.remoteAddress(), handler.refusal());
      // It reads on for a while: closing with requests unread could lose the client its reason.
      written.addListener(_ -> channel.shutdownOutput());
      channel.eventLoop().schedule(closer, LINGER_SECONDS, TimeUnit.SECONDS);
    }
    keepInput(handler.refusal() == null ? in.remaining() : 0);
    boolean paused = more || !written.isDone();
    endTurn(paused, written.isDone() ? 0 : LoopBuffer.BYTES);
    if (paused) {
      // Scheduled, not executed: the loop polls its sockets before it runs a scheduled task.
      Runnable resume = () -> channel.pipeline().fireUserEventTriggered(RESUME);
      written.addListener(_ -> channel.eventLoop().schedule(resume, 0, TimeUnit.SECONDS));
    }
  }

  /** Fills one buffer with replies. Returns whether a whole request may be left. */
  private boolean answerInto(ByteBuffer out, ByteBuffer in) {
    int opcode;
    do {
      opcode = handler.answerNext(in, out);
      if (opcode == RequestHandler.NONE) {
        return false;
      }
    } while (opcode != Opcode.AUTH && out.remaining() >= LONGEST_REPLY);
    return in.remaining() >= FrameHeader.BYTES;
  }

  /** Discards all but the input's last bytes. */
  private void keepInput(int bytes) {
    var whole = input.readerIndex(input.writerIndex() - bytes);
    if (bytes <= MAX_HEAP_BYTES) {
      input = bytes == 0 ? Unpooled.EMPTY_BUFFER : Unpooled.buffer(bytes).writeBytes(whole);
      whole.release();
    }
  }

  private void endTurn(boolean paused, int unsentBytes) {
    channel.config().setAutoRead(!paused);
    int heldBytes = input.capacity() + unsentBytes;
    if ((heldBytes > 0 || reportedBytes > 0) && channel.isActive()) {
      reportedBytes = heldBytes;
      backlog.report(closer, heldBytes);
    }
  }

  /** Has Netty read behind the bytes that are left over, which spares a copy of each large put. */
  private final class InputAllocator extends DefaultMaxMessagesRecvByteBufAllocator {
    @Override
    public ExtendedHandle newHandle() {
      return new MaxMessageHandle() {
        @Override
        public ByteBuf allocate(ByteBufAllocator allocator) {
          return input.capacity() == LoopBuffer.BYTES
              ? input.discardReadBytes().retain()
              : INPUT.take(allocator).writeBytes(input, input.readerIndex(), input.readableBytes());
        }

        @Override
        public int guess() {
          return LoopBuffer.BYTES;
        }

        @Override
        public boolean continueReading() {
          return false; // One read is a turn.
        }
      };
    }
  }
}
