// Each processor's loops against their definitions, at every alignment.
#include "landmarks/pixel_rows.h"

#include <gtest/gtest.h>

#include <numeric>
#include <random>

namespace tellonav::testing {
namespace {

class EachPixelRows : public ::testing::Test {
 protected:
  template <typename Check>
  void repeat(const Check& check) {
    for (const PixelRows& loops : all_pixel_rows()) {
      for (int round = 0; round < 60 && !HasFailure(); ++round) {
        SCOPED_TRACE(std::string(loops.name) + " " + std::to_string(round));
        for (std::uint8_t& byte : pixels) byte = round % 2 == 0 ? below(256) : 254 + below(4);
        stride = 200 + below(4);
        top = pixels.data() + 3 * stride + 3 + below(4);
        check(loops);
      }
    }
  }
  int below(int limit) { return static_cast<int>(random() % limit); }
  int at(int x, int y) const { return top[y * stride + x]; }

  std::mt19937 random{1};
  std::vector<std::uint8_t> pixels = std::vector<std::uint8_t>(4000);
  const std::uint8_t* top = nullptr;
  std::ptrdiff_t stride = 0;
};

TEST_F(EachPixelRows, ListsTheColumnsOfSetBits) {
  repeat([&](const PixelRows& loops) {
    const int row = below(kBlockPx);
    std::vector<WordBits> words(below(6));
    std::vector<std::int16_t> expected;
    int column = 0;
    for (WordBits& word : words) {
      word.column = column += kWordPx * (1 + below(3));
      for (std::uint32_t& bits : word.rows) bits = below(2) == 0 ? random() : 0U - below(2);
      for (int bit = 0; bit < kWordPx; ++bit) {
        if ((word.rows[row] >> bit & 1U) != 0) expected.push_back(static_cast<std::int16_t>(column + bit));
      }
    }
    std::vector<std::int16_t> columns(expected.size() + 8);
    columns.resize(loops.list_columns(words, row, columns.data()) - columns.data());
    EXPECT_EQ(columns, expected);
  });
}

TEST_F(EachPixelRows, AveragesBlocksAndThresholdsThem) {
  repeat([&](const PixelRows& loops) {
    const int blocks = below(49);
    std::vector<std::uint16_t> sums(56, 7);
    loops.average_blocks(top, stride, blocks, sums.data());
    const int window = 1 + below(7);
    const int scale = (40000 + below(24000)) / window;
    const int offset = below(100);
    std::vector<std::uint32_t> thresholds(56, 7);
    loops.spread_thresholds(sums.data(), window, scale, offset, blocks, thresholds.data());
    std::vector<std::uint32_t> bits(28, 7);
    loops.mark_dark(top, stride, thresholds.data(), blocks / 8, bits.data());

    for (int block = 0; block < blocks; ++block) {
      const int threshold =
          std::max(std::accumulate(&sums[block], &sums[block + window], 0) * scale / 65536 - offset, 0);
      EXPECT_EQ(thresholds[block], 0x01010101U * threshold);
      int sum = 8;
      for (int i = 0; i < 16; ++i) {
        const int x = 4 * block + i % 4;
        sum += at(x, i / 4);
        if (block >= blocks / 8 * 8) continue;
        EXPECT_EQ((bits[x / 32 * 4 + i / 4] >> x % 32 & 1U) != 0, at(x, i / 4) < threshold);
      }
      EXPECT_EQ(sums[block], sum / 16);
    }
    EXPECT_EQ(sums[blocks] + thresholds[blocks] + bits[blocks / 8 * 4U], 21);
  });
}

TEST_F(EachPixelRows, MarksTheWordsThatHaveContrast) {
  repeat([&](const PixelRows& loops) {
    const int words = below(6);
    const int limit = 1000 + below(700);
    std::vector<std::uint16_t> means(3 * std::size_t{50});
    for (std::uint16_t& mean : means) mean = below(256);
    std::vector<std::uint8_t> marks(6, 7);
    loops.mark_contrast(&means[51], 50, words, limit, marks.data());
    for (int word = 0; word < words; ++word) {
      int sum = 0;
      for (int i = 51 + 8 * word; i < 59 + 8 * word; ++i)
        sum += std::abs(means[i + 1] - means[i - 1]) + std::abs(means[i + 50] - means[i - 50]);
      EXPECT_EQ(marks[word], sum > limit);
    }
    EXPECT_EQ(marks[words], 7);
  });
}

TEST_F(EachPixelRows, HalvesAndBlends) {
  repeat([&](const PixelRows& loops) {
    const int count = below(98);
    const int share = below(257);
    std::vector<std::uint8_t> halved(100, 7);
    std::vector<std::uint8_t> blended(100, 7);
    loops.halve(top, stride, count, halved.data());
    loops.blend(top, top + stride, share, count, blended.data());
    for (int x = 0; x < 100; ++x) {
      const int mean = ((at(2 * x, 0) + at(2 * x, 1)) / 2 + (at(2 * x + 1, 0) + at(2 * x + 1, 1)) / 2 + 1) / 2;
      EXPECT_EQ(halved[x], x < count ? mean : 7);
      EXPECT_EQ(blended[x], x < count ? (at(x, 0) * (256 - share) + at(x, 1) * share + 128) / 256 : 7);
    }
  });
}

TEST_F(EachPixelRows, Blurs) {
  const auto box = [](const auto& value) { return ((value(0) + value(1)) / 2 + (value(2) + value(3)) / 2) / 2; };
  const auto triangle = [&](const auto& value) {
    return box([&](int i) { return box([&](int j) { return value(i + j); }); });
  };
  repeat([&](const PixelRows& loops) {
    const int count = 4 + 4 * below(19);
    const int rows = 1 + below(4);
    std::vector<std::uint8_t> scratch(std::size_t{8} * (count + 8));
    std::vector<std::uint8_t> blurred(400, 7);
    loops.blur(top, stride, count, rows, scratch.data(), blurred.data(), 80);
    for (int i = 0; i < 400; ++i) {
      const auto across = [&](int v) { return triangle([&](int u) { return at(i % 80 + u, i / 80 + v); }); };
      EXPECT_EQ(blurred[i], i % 80 < count && i / 80 < rows ? triangle(across) : 7);
    }
  });
}

TEST_F(EachPixelRows, MarksCornersAndComparesTiles) {
  repeat([&](const PixelRows& loops) {
    const int count = below(65);
    const int threshold = below(40);
    Tile tile{};
    for (std::uint8_t& byte : tile) byte = below(256);
    std::vector<std::uint16_t> sums(64, 7);
    loops.compare_tile(tile, top, stride, count, sums.data());
    const std::uint64_t bits = loops.mark_corners(top, stride, count, threshold);
    for (int x = 0; x < 64; ++x) {
      const auto stands_out = [&](int sign) {
        const auto passes = [&](int u, int v) { return sign * (at(x + u, v) - at(x, 0)) > threshold; };
        const auto pair = [&](int u, int v) { return passes(u, v) || passes(-u, -v); };
        return pair(3, 0) && pair(0, 3) && pair(2, 2) && pair(2, -2);
      };
      EXPECT_EQ((bits >> x & 1U) != 0, x < count && (stands_out(1) || stands_out(-1)));
      int sum = 0;
      for (int i = 0; i < 64; ++i) sum += std::abs(tile[i] - at(x + i % 8, i / 8));
      EXPECT_EQ(sums[x], x < count ? sum : 7);
    }
  });
}

}  // namespace
}  // namespace tellonav::testing
