using System.Collections;
using LanguageExt.Common;

namespace UnbiasedCso.Core.Tests;

public class ValueTests
{
    [Fact]
    public void Vectors_do_arithmetic()
    {
        Vec a = [1, 2, 3],
            b = [4, 6, 9];
        Assert.Equal([5, 8, 12], a + b);
        Assert.Equal([3, 4, 6], b - a);
        Assert.Equal([2, 4, 6], 2 * a);
        Assert.Equal([2, 3, 4.5], b / 2);
        Assert.Equal(43, a.Dot(b));
        Assert.Equal([1, 4, 9], a.Map(x => x * x));
        Assert.Equal([0, 10], Vec.Tabulate(2, i => 10 * i));
        Assert.Equal([0, 0], Vec.Zeros(2));
        Assert.Equal("[0.333333, 2]", Vec.Of(1.0 / 3, 2).ToString());
    }

    [Fact]
    public void A_vector_from_a_sequence_is_a_copy()
    {
        double[] entries = [1, 2];
        var vector = Vec.From(entries);
        entries[0] = 5;
        Assert.Equal([1, 2], vector);
    }

    [Fact]
    public void Vectors_are_values()
    {
        double[] source = [1, 2];
        var vector = Vec.Of(source);
        source[0] = vector.ToArray()[1] = 7;
        Assert.True(vector == [1, 2] && vector != [1, 3] && !(vector != [1, 2]));
        Assert.True(
            vector.Equals((object)Vec.Of(1, 2)) && !vector.Equals((object)Vec.Of(2, 1)) && !vector.Equals("text")
        );
        Assert.Equal(Vec.Of(1, 2).GetHashCode(), vector.GetHashCode());
        Assert.NotEqual(Vec.Of(2, 1).GetHashCode(), vector.GetHashCode());
        Assert.Equal(2, ((IEnumerable)vector).Cast<object>().Count());
        Assert.Empty(default(Vec).Map(Math.Abs).Concat(default(Vec)));
    }

    [Theory]
    [InlineData(1.0, true)]
    [InlineData(double.NaN, false)]
    [InlineData(double.NegativeInfinity, false)]
    public void Finiteness_looks_at_every_entry(double last, bool finite) =>
        Assert.Equal(finite, Vec.Of(0, last).IsFinite);

    [Fact]
    public void Requirements_name_all_that_fail()
    {
        Assert.True(Failure.Require((true, "a"), (true, "b")).IsSucc);
        Assert.Equal("a c", ((Error)Failure.Require((false, "a"), (true, "b"), (false, "c"))).Message);
        Assert.Equal(FailureKind.WorkLimit, Failure.Of(new Failure(FailureKind.WorkLimit, "x")).Kind);
        Assert.Equal(
            (FailureKind.InvalidInput, "other"),
            (Failure.Of(Error.New("other")).Kind, Failure.Of(Error.New("other")).Message)
        );
    }

    [Fact]
    public void Codecs_round_trip()
    {
        var codec = Codec.Vector.OrFailure().Many();
        var back = codec.Decode(
            codec.Encode([
                Vec.Of(1, double.NaN),
                new Failure(FailureKind.WorkLimit, "ξ é"),
                Vec.Of(),
                Failure.Invalid("bad"),
            ])
        );
        Assert.Equal(4, back.Length);
        Assert.Equal(Vec.Of(1, double.NaN), back[0].Ok());
        back[1].Fails(FailureKind.WorkLimit, "ξ é");
        Assert.Empty(back[2].Ok());
        back[3].Fails(FailureKind.InvalidInput, "bad");
        Assert.Equal([2, 5, 6], Codec.Via<int>(n => [n, n + 1], v => (int)v[0]).Encode(5));
    }

    [Fact]
    public void Jobs_get_their_own_streams_in_index_order() =>
        Assert.Equal(
            [.. Enumerable.Range(0, 3).Select(i => Vec.Of(i, Draw.Uniform.Run(Expect.Seed.Split(0).Split(i))))],
            new SerialExecutor()
                .Each(3, i => Draw.Uniform.Select(u => Vec.Of(i, u)), Codec.Vector)
                .Run(Expect.Seed)
                .ToArray()
        );
}
