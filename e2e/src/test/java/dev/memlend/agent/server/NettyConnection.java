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
import io.netty.util.UncheckedBooleanSupplier;
import io.netty.util.concurrent.FastThreadLocal;
import java.util.concurrent.TimeUnit;

/**
 * What {@link Connection} does, as a Netty handler. As there, a loop usually works in the same two
 * buffers, so a request costs no call of the allocator and no copy.
 */
@SuppressWarnings("FutureReturnValueIgnored") // A failed write closes the channel.
final class NettyConnection extends ChannelInboundHandlerAdapter {
  private static final int LONGEST_REPLY = FrameHeader.BYTES + FrameHeader.MAX_VALUE_BYTES;
  private static final int STEPS_PER_TURN = 8;
  private static final int MAX_PARTIAL_BYTES = 2048;
  private static final LoopBuffer INPUT = new LoopBuffer();
  private static final LoopBuffer OUTPUT = new LoopBuffer();

  private final SocketChannel channel;
  private final RequestHandler handler;
  private final Backlog backlog;
  private final Runnable closer;
  private ByteBuf input = Unpooled.EMPTY_BUFFER;
  private int reportedBytes;

  NettyConnection(SocketChannel channel, RequestHandler handler, Backlog backlog) {
    this.channel = channel;
    this.handler = handler;
    this.backlog = backlog;
    closer = () -> channel.eventLoop().execute(channel::close);
    channel.config().setRecvByteBufAllocator(new InputAllocator());
  }

  /** The input is a buffer from {@link InputAllocator}, which begins with any earlier bytes. */
  @Override
  public void channelRead(ChannelHandlerContext context, Object message) {
    input.release();
    input = (ByteBuf) message;
    serve(context);
  }

  @Override
  public void userEventTriggered(ChannelHandlerContext context, Object event) {
    if (event instanceof IdleStateEvent) {
      context.close();
    }
  }

  @Override
  public void exceptionCaught(ChannelHandlerContext context, Throwable cause) {
    context.close();
  }

  @Override
  public void channelInactive(ChannelHandlerContext context) {
    keepOnly(0);
    backlog.report(closer, 0);
  }

  private void serve(ChannelHandlerContext context) {
    if (handler.refusal().isPresent() || !input.isReadable()) {
      keepOnly(0);
      channel.config().setAutoRead(true);
      report(0);
      return;
    }
    var in = input.internalNioBuffer(input.readerIndex(), input.readableBytes());
    ChannelFuture written;
    boolean more;
    int steps = 0;
    do {
      var replies = OUTPUT.take(context.alloc());
      var out = replies.internalNioBuffer(0, BufferPool.BYTES);
      int start = out.position();
      int opcode;
      do {
        opcode = handler.answerNext(in, out);
        more = opcode != RequestHandler.NONE;
      } while (more && opcode != Opcode.AUTH && out.remaining() >= LONGEST_REPLY);
      more &= in.remaining() >= FrameHeader.BYTES;
      written = context.writeAndFlush(replies.writerIndex(out.position() - start));
    } while (more && written.isDone() && ++steps < STEPS_PER_TURN);
    if (handler.refusal().isPresent()) {
      written.addListener(_ -> channel.shutdownOutput());
      context.executor().schedule(closer, 2, TimeUnit.SECONDS);
    }
    keepOnly(handler.refusal().isPresent() ? 0 : in.remaining());
    boolean paused = more || !written.isDone();
    channel.config().setAutoRead(!paused);
    if (paused) {
      // Scheduled, not executed: the loop polls its sockets before it runs a scheduled task.
      written.addListener(
          _ -> context.executor().schedule(() -> serve(context), 0, TimeUnit.SECONDS));
    }
    report(input.capacity() + (written.isDone() ? 0 : BufferPool.BYTES));
  }

  private void keepOnly(int lastBytes) {
    if (lastBytes > MAX_PARTIAL_BYTES) {
      input.readerIndex(input.writerIndex() - lastBytes);
      return;
    }
    var whole = input;
    input =
        lastBytes == 0
            ? Unpooled.EMPTY_BUFFER
            : Unpooled.buffer(lastBytes)
                .writeBytes(whole, whole.writerIndex() - lastBytes, lastBytes);
    whole.release();
  }

  private void report(int heldBytes) {
    if (channel.isActive() && (heldBytes > 0 || reportedBytes > 0)) {
      reportedBytes = heldBytes;
      backlog.report(closer, heldBytes);
    }
  }

  /** Reads once in a turn, behind the bytes that are left over. */
  private final class InputAllocator extends DefaultMaxMessagesRecvByteBufAllocator {
    @Override
    public ExtendedHandle newHandle() {
      return new MaxMessageHandle() {
        @Override
        public ByteBuf allocate(ByteBufAllocator allocator) {
          return input.capacity() == BufferPool.BYTES
              ? input.discardReadBytes().retain()
              : INPUT.take(allocator).writeBytes(input, input.readerIndex(), input.readableBytes());
        }

        @Override
        public int guess() {
          return BufferPool.BYTES;
        }

        @Override
        public boolean continueReading(UncheckedBooleanSupplier more) {
          return false;
        }
      };
    }
  }

  /** A loop's own buffer, which it replaces if a connection has kept it. */
  private static final class LoopBuffer extends FastThreadLocal<ByteBuf> {
    ByteBuf take(ByteBufAllocator allocator) {
      var buffer = get();
      if (buffer == null || buffer.refCnt() > 1) {
        if (buffer != null) {
          buffer.release();
        }
        buffer = allocator.directBuffer(BufferPool.BYTES, BufferPool.BYTES);
        set(buffer);
      }
      return buffer.clear().retain();
    }
  }
}
