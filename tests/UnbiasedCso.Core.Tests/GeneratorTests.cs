using System.Runtime.Intrinsics;
using UnbiasedCso.Core.Numerics;

namespace UnbiasedCso.Core.Tests;

public class GeneratorTests
{
    private static readonly Rng Deep = new(0x0123456789ABCDEF, 0xFEDCBA9876543210, 0xFFFFFFFC);

    [Theory]
    [InlineData(0UL, 0xe169c58d_6627e8d5, 0x9b00dbd8_bc57ac4c)]
    [InlineData(ulong.MaxValue, 0x41c83b0e_408f276dUL, 0x6d5451fd_a20bc7c6UL)]
    public void Philox_gives_its_published_answers(ulong all, ulong low, ulong high) =>
        Assert.Equal((low, high), Philox.Block(all, all, all));

    [Fact]
    public void The_vector_generator_equals_the_scalar_one_across_a_carry()
    {
        var words = new Vector512<ulong>[4];
        Philox.Fill(Deep, words);
        Assert.All(Enumerable.Range(0, 16), i =>
            Assert.Equal(Deep.Skip(i).Block, (words[i / 8 * 2][i % 8], words[i / 8 * 2 + 1][i % 8]))
        );
        Assert.Equal(
            Vector128.Create(0xFFFFFFFFUL * 0xFFFFFFFE, 3UL * 0xFFFFFFFE),
            Philox.Multiply(Vector128.Create(ulong.MaxValue, 3), 0xFFFFFFFE)
        );
    }

    [Fact]
    public void A_child_is_two_encryptions_under_a_separate_key()
    {
        var (key, family) = Philox.Block(Deep.Key ^ 0x9E3779B97F4A7C15, Deep.Position, Deep.Stream);
        var child = Philox.Block(key, 5, family);
        Assert.Equal(new Rng(child.Low, child.High, 0), Deep.Split(5));
        Assert.Equal((Deep.Split(0), Deep with { Position = Deep.Position + 1 }), Rand.Fork(Deep));
        Assert.Equal(new Rng(9, 0, 0), Rng.FromSeed(9));
    }

    [Fact]
    public void Uniforms_never_touch_zero_or_one() =>
        Assert.Equal((Math.Pow(2, -53), 1 - Math.Pow(2, -53)), (Bulk.ToUnit(0), Bulk.ToUnit(ulong.MaxValue)));

    [Fact]
    public void Bulk_draws_are_their_scalar_formulas()
    {
        double[] uniforms = new double[32],
            normals = new double[32];
        Assert.Equal((Deep.Skip(16), Deep.Skip(16)), (Bulk.Uniforms(Deep, uniforms), Bulk.Normals(Deep, normals)));
        for (var i = 0; i < 16; i++)
        {
            var ((low, high), at) = (Deep.Skip(i).Block, i / 8 * 16 + i % 8);
            var (radius, angle) = (
                (high % 2 == 0 ? 1 : -1) * Math.Sqrt(-2 * Math.Log(Bulk.ToUnit(low))),
                Math.PI * (Bulk.ToUnit(high) - 0.5)
            );
            Assert.Equal((Bulk.ToUnit(low), Bulk.ToUnit(high)), (uniforms[at], uniforms[at + 8]));
            Expect.Close([radius * Math.Cos(angle), radius * Math.Sin(angle)], [normals[at], normals[at + 8]], 1e-14);
        }
    }

    [Fact]
    public void A_source_reads_buffers_of_16_64_and_then_256()
    {
        var (uniforms, normals) = (new double[16 + 64 + 256 + 256], new double[16 + 64]);
        var rest = Bulk.Normals(Bulk.Uniforms(Deep, uniforms), normals);
        var (drawn, next) = Rand.Using(random =>
            (
                Vec.Tabulate(337, _ => random.Uniform()),
                Vec.Tabulate(17, _ => random.Normal()),
                random.Next(Draw.Uniform)
            )
        )(Deep);
        Assert.Equal(
            (Vec.Of(uniforms.AsSpan(0, 337)), Vec.Of(normals.AsSpan(0, 17)), Draw.Uniform.Run(rest), rest.Skip(1)),
            (drawn.Item1, drawn.Item2, drawn.Item3, next)
        );
    }

    [Fact]
    public void A_span_of_any_length_is_filled_with_normals()
    {
        double[] expected = new double[48],
            filled = new double[35];
        Bulk.Normals(Deep, expected);
        new RandomSource(Deep).FillNormal(filled);
        Assert.Equal(expected[..35], filled);
    }

    [Fact]
    public void Lane_functions_match_the_library()
    {
        foreach (var x in Enumerable.Range(-500, 1001).Select(i => i / 500.0))
        {
            Lanes.SinCos(Lanes.All(x * Math.PI / 2), out var sin, out var cos);
            Expect.Close([Math.Sin(x * Math.PI / 2), Math.Cos(x * Math.PI / 2)], [sin[3], cos[7]], 3e-15);
            Assert.All([x, 690 * x], y => Assert.Equal(1, Lanes.Exp(Lanes.All(y))[0] / Math.Exp(y), 7e-16));
            Assert.All([Math.Exp(x), Math.Exp(690 * x)], y =>
                Assert.Equal(Math.Log(y), Lanes.Log(Lanes.All(y))[5], 5e-16 * Math.Max(1, Math.Abs(Math.Log(y))))
            );
        }
        Assert.Equal(
            (Lanes.Exp(Lanes.All(700)), Lanes.Exp(Lanes.All(-700))),
            (Lanes.Exp(Lanes.All(1e9)), Lanes.Exp(Lanes.All(double.NegativeInfinity)))
        );
        Assert.Equal([0, 1, 1, 2], new[] { 0, 1, 8, 9 }.Select(Lanes.Blocks));
    }

    [Fact]
    public void Computations_thread_the_generator()
    {
        var (pair, next) = (from a in Draw.Uniform from b in Draw.Uniform select (a, b))(Deep);
        Assert.Equal(
            (Bulk.ToUnit(Deep.Block.Low), Bulk.ToUnit(Deep.Skip(1).Block.Low), Deep.Skip(2)),
            (pair.a, pair.b, next)
        );
        Assert.Equal([pair.a, pair.b], Draw.Uniform.Repeat(2).Run(Deep).ToArray());
        Assert.Equal(6, Rand.Return(Fin<int>.Succ(3)).Then(x => Rand.Return(Fin<int>.Succ(2 * x))).Run(Deep).Ok());
        Rand.Fail<int>(Failure.Invalid("first"))
            .Then(x => Rand.Return(Fin<int>.Succ(x)))
            .Run(Deep)
            .Fails(FailureKind.InvalidInput, "first");
    }
}
