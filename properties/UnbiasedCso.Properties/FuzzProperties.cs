using System.Text;

namespace UnbiasedCso.Properties;

/// <summary>The quick, seeded form of .ci/fuzz.</summary>
public sealed class FuzzProperties : IDisposable
{
    private readonly DirectoryInfo folder = Directory.CreateTempSubdirectory("ucso-");

    [Theory]
    [InlineData("numbers", 20_000)]
    [InlineData("dates", 3000)]
    [InlineData("layouts", 3000)]
    [InlineData("side-files", 2000)]
    [InlineData("checkpoints", 300)]
    public void A_damaged_input_is_read_or_refused(string name, int count)
    {
        var target = FuzzTargets.All[name];
        byte[] Damaged(RandomSource random)
        {
            byte[] Pick() => target.Seeds[(int)(target.Seeds.Length * random.Uniform())];
            var bytes = Pick().ToList();
            for (var edits = 1 + (int)(4 * random.Uniform()); edits > 0 && bytes.Count > 0; edits--)
            {
                var at = (int)(bytes.Count * random.Uniform());
                var kind = random.Uniform();
                if (kind < 0.5)
                    bytes[at] =
                        kind < 0.2 ? (byte)(256 * random.Uniform()) : bytes[(int)(bytes.Count * random.Uniform())];
                else if (kind < 0.8)
                    bytes.RemoveRange(at, Math.Min(bytes.Count - at, (int)(1 / random.Uniform())));
                else
                    bytes.InsertRange(at, Pick().Skip((int)(40 * random.Uniform())).Take(12));
            }

            return [.. bytes];
        }

        Assert.All(Rand.Using(Damaged).Repeat(count).Run(Expect.Seed), bytes =>
            Assert.True(
                Record.Exception(() => target.Try(bytes, folder.FullName)) is var thrown && thrown is null,
                $"{Encoding.UTF8.GetString(bytes)}\n{thrown}"
            )
        );
    }

    public void Dispose() => folder.Delete(recursive: true);
}
