it('jest a', () => {});
