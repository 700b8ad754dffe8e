package dev.memlend.cli.warm;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.linux.Name;
import java.util.Comparator;
import java.util.List;
import java.util.Random;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class ShardTest {
  @ParameterizedTest
  @ValueSource(ints = {1, 2, 3, 31})
  void theSharesCoverEveryByteOnce(int workers) {
    var random = new Random(workers);
    for (int file = 0; file < 200; file++) {
      var name = Name.of("file" + file);
      long size = random.nextLong(40) * Shard.PIECE_BYTES + random.nextInt(3);
      long next = 0;
      for (var piece :
          IntStream.range(0, workers)
              .mapToObj(worker -> new Shard(worker, workers).piecesOf(name, size))
              .flatMap(List::stream)
              .sorted(Comparator.comparingLong(Shard.Piece::offset))
              .toList()) {
        assertThat(piece.offset()).isEqualTo(next);
        next += piece.length();
      }
      assertThat(next).isEqualTo(size);
    }
  }

  @Test
  void smallFilesAreSpreadEvenly() {
    var shard = new Shard(0, 2);
    assertThat(
            IntStream.range(0, 1000).map(n -> shard.piecesOf(Name.of(n + "-" + n), 1).size()).sum())
        .isBetween(430, 570);
  }
}
